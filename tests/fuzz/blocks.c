#include "blocks.h"

enum { PLENTY = 1 << 14 };

static int compare_rows(const void *first, const void *second) {
    const vm_row *a = first, *b = second;
    return a->position != b->position ? COMPARE(a->position, b->position)
                                      : COMPARE(a->line, b->line);
}

block scan_block(vm_text text, int32_t samples, int32_t sample) {
    size_t most = (size_t)vm_most_records((int64_t)text.length);
    block own = {.text = duplicate(text.start, text.length),
                 .rows = allocate(most, sizeof(vm_row)),
                 .length = (int64_t)text.length};
    vm_scan scan = {
        .text = own.text, .length = own.length, .runs = allocate(most, sizeof(vm_slice))};
    own.fault = vm_scan_rows(&scan, 9 + samples, sample, own.rows);
    own.count = scan.record_count;
    own.line_count = scan.line_count;
    qsort(own.rows, (size_t)own.count, sizeof(vm_row), compare_rows);
    free(scan.runs);
    return own;
}

void free_block(block *own) {
    free(own->text);
    free(own->rows);
}

vm_normalizer choose_steps(vm_text contig, int32_t samples, unsigned flags) {
    static const char numbers[] = "IAAF\tIRAD\tFRAD\tFGPL\tFAEC\t";
    bool decompose = flags >> 1 & 1;
    return (vm_normalizer){.contig = "c",
                           .name_length = 1,
                           .bases = contig.start,
                           .base_count = (int64_t)contig.length,
                           .numbers = numbers,
                           .numbers_length = sizeof numbers - 1,
                           .split = flags & 1 || decompose,
                           .decompose = decompose,
                           .drop_duplicates = flags >> 2 & 1,
                           .keep_haplotypes = flags >> 3 & 1 || decompose,
                           .samples = samples};
}

static void append(block *all, const vm_normalized *more) {
    all->text = realloc(all->text, (size_t)(all->length + more->text_length + 1));
    all->rows = realloc(all->rows, (size_t)(all->count + more->row_count + 1) * sizeof(vm_row));
    CHECK(all->text && all->rows);
    for (int64_t i = 0; i < more->row_count; i++) {
        vm_row *row = &all->rows[all->count++];
        *row = more->rows[i];
        vm_gather_rows(more->text, row, 1, all->text + all->length);
        row->start = all->length;
        all->length += row->length + 1;
    }
}

/* The room grows only when nothing fits, so that the writer's own estimate is what is tested. */
static int run(vm_normalizer options, const block *in, int64_t room, block *all) {
    size_t lanes = 2 * (size_t)options.samples * sizeof(int64_t);
    options.taken = memset(allocate(lanes, 1), 0xff, lanes);
    vm_row *rows = duplicate(in->rows, (size_t)in->count * sizeof *rows);
    *all = (block){0};
    int status = VM_OK;
    int64_t done = 0;
    do {
        vm_normalized out = {.text = allocate((size_t)room, 1),
                             .rows = allocate((size_t)room / 32, sizeof(vm_row)),
                             .text_room = room,
                             .row_room = room / 32};
        status = vm_normalize(&options, in->text, rows + done, in->count - done, &out);
        done += out.rows_read;
        room += out.rows_read ? 0 : room / 2;
        append(all, &out);
        free(out.text);
        free(out.rows);
    } while (status == VM_OK && done < in->count);
    free(options.taken);
    free(rows);
    return status;
}

static bool same_text(const block *a, const block *b) {
    return text_equals((vm_text){a->text, (size_t)a->length},
                       (vm_text){b->text, (size_t)b->length});
}

static void check_again(vm_normalizer options, const block *once) {
    block in = scan_block((vm_text){once->text, (size_t)once->length}, options.samples,
                          options.samples - 1),
          twice;
    CHECK(in.fault == VM_WELL_FORMED && in.count == once->count);
    CHECK(run(options, &in, PLENTY, &twice) == VM_OK);
    /* A record that was held back may find that the call in its way has moved. */
    if (!options.keep_haplotypes || !options.samples) {
        CHECK(twice.count == once->count);
        for (const vm_row *row = twice.rows; row < twice.rows + twice.count; row++) {
            const vm_row *source = &once->rows[row->line - 1];
            CHECK(row->length == source->length && row->position == source->position);
            CHECK(
                !memcmp(twice.text + row->start, once->text + source->start, (size_t)row->length));
        }
    }
    free_block(&in);
    free_block(&twice);
}

block normalize_block(vm_normalizer options, const block *in, unsigned failure) {
    block once, cramped;
    CHECK(run(options, in, PLENTY, &once) == VM_OK && once.count >= in->count);
    fail_allocation(failure);
    int status = run(options, in, 80, &cramped);
    CHECK(allocation_failed() ? status == VM_NO_MEMORY : same_text(&once, &cramped));
    fail_allocation(0);
    free_block(&cramped);
    check_again(options, &once);
    return once;
}
