/* Any bytes as VCF lines: every reader must see the same records and the same damage, `stats` must
 * count each genotype once, and `normalize` must be done after one pass.
 * The first three bytes choose the options. */
#include "blocks.h"
#include "stages.h"
#include "stats.h"

enum { STATS = VM_STAT_LENGTHS + 2 * VM_LONGEST_INDEL + 1, MOST_SAMPLES = 3 };

static const char CONTIG[] = "AAAACACACACGTTTTGRYNNACGACGACGTTAGGGGGGGCA";

static vm_genotypes read_genotypes(const vm_sampling *options, const block *in) {
    size_t count = (size_t)(in->count * options->chosen);
    vm_genotypes out = {.call_of = allocate(count, sizeof(int32_t)),
                        .calls = allocate(count, sizeof(vm_call)),
                        .shapes = allocate(count, sizeof(vm_shape)),
                        .stats = allocate(4 * count + (size_t)in->length, 1)};
    CHECK(vm_read_genotypes(options, in->text, in->rows, in->count, &out) == VM_OK);
    return out;
}

static int64_t sum(const int64_t *counts, int first, int last) {
    int64_t total = 0;
    while (first <= last)
        total += counts[first++];
    return total;
}

static void check_counts(const vm_sampling *options, const block *in, const vm_genotypes *read) {
    vm_masks masks = {allocate((size_t)read->call_count, sizeof(uint64_t)), 1};
    for (int64_t i = 0; i < read->call_count; i++) {
        masks.bits[i] = 1;
        CHECK(0 <= read->shapes[i].start && read->shapes[i].start <= read->shapes[i].end);
    }
    int64_t counts[MOST_SAMPLES][STATS] = {{0}};
    vm_count_stats(read, in->count, options->chosen, &masks, counts[0]);
    for (int sample = 0; sample < options->chosen; sample++) {
        const int64_t *own = counts[sample];
        CHECK(sum(own, VM_TYPE_SNP, VM_STAT_FILTERED) == in->count);
        CHECK(options->every_alt ||
              sum(own, VM_STAT_HET, VM_STAT_HAPLOID) == sum(own, VM_TYPE_SNP, VM_TYPE_MIXED));
        CHECK(sum(own, VM_STAT_LENGTHS, STATS - 1) >=
              sum(own, VM_TYPE_INSERTION, VM_TYPE_DELETION));
    }
    free(masks.bits);
}

/* The tokenizer stops where the rows do, and what it keeps of the last sample calls an ALT. */
static void check_tokenizer(const vm_sampling *options, int32_t samples, const block *in,
                            const vm_genotypes *read) {
    vm_tokenizer same = {.columns = 9 + samples,
                         .sample = options->every_alt ? -1 : samples - 1,
                         .alleles_only = options->every_alt,
                         .skip_filtered = options->pass_only};
    call_set set = tokenize(&same, (vm_text){in->text, (size_t)in->length});
    CHECK(set.fault == in->fault && set.line_count == in->line_count);
    CHECK(set.calls.count + set.skipped == in->count);
    for (const vm_record *record = set.calls.records; record < set.calls.records + set.calls.count;
         record++) {
        int64_t row = 0;
        while (in->rows[row].line != record->line)
            CHECK(++row < in->count);
        CHECK(in->rows[row].position == record->position);
        CHECK(read->calls[read->call_of[(row + 1) * options->chosen - 1]].alleles[1] > 0);
    }
    free_calls(&set);
}

static void check_stats(vm_text text, int32_t samples, unsigned flags) {
    bool every_alt = !samples || flags & 1;
    vm_sampling options = {(const int32_t[]){0, 1, 2}, every_alt ? 1 : samples, every_alt,
                           flags >> 1 & 1, flags >> 2 & 1};
    block in = scan_block(text, samples, every_alt ? -1 : 0);
    vm_genotypes read = read_genotypes(&options, &in);
    check_counts(&options, &in, &read);
    check_tokenizer(&options, samples, &in, &read);
    void *used[] = {read.call_of, read.calls, read.shapes, read.stats};
    for (size_t i = 0; i < sizeof used / sizeof *used; i++)
        free(used[i]);
    free_block(&in);
}

/* Of a record given twice, one is redundant, unless only INFO could tell its variant. */
static void check_redundant(const block *normal) {
    for (const vm_row *row = normal->rows; row < normal->rows + normal->count; row++) {
        uint8_t flags[2];
        vm_find_redundant(normal->text, (const vm_row[]){*row, *row}, 2, flags);
        CHECK(!flags[0] && flags[1] == (row->digest != 0));
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (size < 3)
        return 0;
    int32_t samples = data[0] % (MOST_SAMPLES + 1);
    vm_text text = {(const char *)data + 3, size - 3};
    check_stats(text, samples, data[0] >> 2);
    vm_text contig =
        data[1] & 16 ? NO_TEXT : (vm_text){duplicate(CONTIG, sizeof CONTIG - 1), sizeof CONTIG - 1};
    block in = scan_block(text, samples, samples ? 0 : -1);
    block normal = normalize_block(choose_steps(contig, samples, data[1]), &in, data[2]);
    check_redundant(&normal);
    free_block(&normal);
    free_block(&in);
    free((void *)contig.start);
    return 0;
}
