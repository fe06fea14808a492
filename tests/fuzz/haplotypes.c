/* Any bytes as phased calls in repeats: after `normalize`, and after the rewriting that comes
 * before a match, the records must spell the haplotypes that they did. */
#include "blocks.h"
#include "cases.h"
#include "rewrite.h"

enum { LONGEST = STRETCH * (LONGEST_ALLELE + 1) };

/* One haplotype, replayed with none of the product's code. */
typedef struct {
    const char *contig;
    int64_t at;
    char bases[LONGEST + 1], *end;
} haplotype;

static void copy_up_to(haplotype *own, int64_t end) {
    CHECK(own->at <= end && end <= STRETCH);
    own->end = text_put(own->end, (vm_text){own->contig + own->at, (size_t)(end - own->at)});
    own->at = end;
}

/* A record may begin on bases that an earlier one has used, if it does not change them. */
static void apply(haplotype *own, int64_t start, vm_text ref, vm_text alts, int allele) {
    if (allele <= 0)
        return;
    vm_text alt = text_nth(alts, ',', allele - 1);
    CHECK(alt.length && !memcmp(ref.start, own->contig + start, ref.length));
    if (text_equals(alt, ref) || text_equals(alt, TEXT("*")))
        return;
    for (; start < own->at; start++) {
        CHECK(ref.length && alt.length && *ref.start == *alt.start);
        ref = (vm_text){ref.start + 1, ref.length - 1};
        alt = (vm_text){alt.start + 1, alt.length - 1};
    }
    while (ref.length && alt.length && ref.start[ref.length - 1] == alt.start[alt.length - 1])
        ref.length--, alt.length--;
    copy_up_to(own, start);
    own->end = text_put(own->end, alt);
    own->at += (int64_t)ref.length;
}

static void replay_rows(haplotype *own, const char *contig, const block *lines, int slot) {
    *own = (haplotype){.contig = contig, .end = own->bases};
    for (const vm_row *row = lines->rows; row < lines->rows + lines->count; row++) {
        vm_text line = {lines->text + row->start, (size_t)row->length};
        apply(own, text_to_count(text_nth(line, '\t', 1)) - 1, text_nth(line, '\t', 3),
              text_nth(line, '\t', 4), text_nth(line, '\t', 9).start[2 * slot] - '0');
    }
    copy_up_to(own, STRETCH);
}

static void replay_records(haplotype *own, const char *contig, const vm_calls *calls, int slot) {
    *own = (haplotype){.contig = contig, .end = own->bases};
    for (const vm_record *record = calls->records; record < calls->records + calls->count;
         record++) {
        vm_text fields[VM_ALT + 1];
        record_fields(calls, record, VM_ALT + 1, fields);
        apply(own, record->position, fields[VM_REF], fields[VM_ALT], record->genotype[slot]);
    }
    copy_up_to(own, STRETCH);
}

/* Records may touch, but do not overlap. */
static vm_text write_calls(char *text, dice *from, const char *contig) {
    static const char *const genotypes[] = {"0|1", "1|0", "1|1", "1|2", "2|1", "0|2"};
    char *out = text;
    for (int start = (int)roll(from, 4), length; from->left && start < STRETCH;
         start += length + (int)roll(from, 4)) {
        const char *gt = genotypes[roll(from, 6)];
        length = 1 + (int)roll(from, LONGEST_ALLELE);
        length = MIN(length, STRETCH - start);
        out += sprintf(out, "c\t%d\t.\t%.*s\t", start + 1, length, contig + start);
        out = put_alt(out, from, contig + start, STRETCH - start);
        if (strchr(gt, '2'))
            out = put_alt(text_put(out, TEXT(",")), from, contig + start, STRETCH - start);
        out += sprintf(out, "\t.\t.\t.\tGT\t%s\n", gt);
    }
    return (vm_text){text, (size_t)(out - text)};
}

/* With no room at first, as the counts that come back must then be enough. */
static vm_calls rewrite(const vm_rewriter *options, const vm_sequences *reference,
                        const call_set *set, unsigned failure) {
    char none;
    vm_rewritten out = {.text = &none, .old_text_length = set->text_length};
    CHECK(vm_rewrite(options, reference, &set->calls, &out) == VM_OK);
    char *text = allocate((size_t)(set->text_length + out.text_length), 1);
    out.records = allocate((size_t)out.record_count, sizeof(vm_record));
    out.text = text_put(text, (vm_text){set->calls.text, (size_t)set->text_length});
    out.record_room = out.record_count;
    out.text_room = out.text_length;
    fail_allocation(failure);
    int status = vm_rewrite(options, reference, &set->calls, &out);
    CHECK(status == (allocation_failed() ? VM_NO_MEMORY : VM_OK));
    fail_allocation(0);
    CHECK(vm_rewrite(options, reference, &set->calls, &out) == VM_OK);
    CHECK(out.record_count == out.record_room && out.text_length == out.text_room);
    return (vm_calls){out.records, out.record_count, text};
}

/* Calls that overlap have no one haplotype, but under any options their pieces fit the contig. */
static void check_overlapping(dice from, vm_rewriter options) {
    unsigned flags = roll(&from, 8);
    options.join = flags & 1;
    options.gt = flags & 2 ? "0/1" : NULL;
    options.genotype[1] = 1;
    test_case own;
    make_case(&own, &from, 1, flags & 4);
    call_set pieces = {.calls = rewrite(&options, &own.reference, &own.sides[VM_TRUTH], 0)};
    pieces.shapes = allocate((size_t)pieces.calls.count, sizeof(vm_shape));
    CHECK(vm_describe(&pieces.calls, &own.reference, pieces.shapes, NULL) == VM_OK);
    CHECK((pieces.calls.count > 0) == (own.sides[VM_TRUTH].calls.count > 0));
    for (const vm_shape *shape = pieces.shapes; shape < pieces.shapes + pieces.calls.count; shape++)
        CHECK(!shape->differs_from_reference && shape->start < shape->end);
    free_calls(&pieces);
    free_case(&own);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    dice from = {data, size};
    unsigned steps = roll(&from, 16), how = roll(&from, 32), failure = roll(&from, 64);
    char *contig = allocate(STRETCH, 1), buffer[STRETCH * LONGEST_LINE];
    fill_stretch(contig, &from);
    vm_text text = write_calls(buffer, &from, contig);

    block in = scan_block(text, 1, 0);
    vm_normalizer normalizer = choose_steps((vm_text){contig, STRETCH}, 1, steps);
    block normal = normalize_block(normalizer, &in, failure);

    vm_sequences reference = {contig, (const int64_t[]){0, STRETCH}};
    call_set set = tokenize(&(vm_tokenizer){.columns = 10}, text);
    vm_rewriter rewriter = {.split = how & 1,
                            .shift = how >> 1 & 1,
                            .as_vcfeval = how >> 2 & 1,
                            .diploid = how >> 3 & 1,
                            .whole_ref = how >> 4 & 1};
    vm_calls pieces = rewrite(&rewriter, &reference, &set, failure);
    check_overlapping((dice){data, size}, rewriter);

    for (int slot = 0; slot < 2; slot++) {
        haplotype before, after;
        replay_rows(&before, contig, &in, slot);
        replay_records(&after, contig, &pieces, slot);
        CHECK(!strcmp(before.bases, after.bases));
        if (normalizer.keep_haplotypes || in.count == 1) {
            replay_rows(&after, contig, &normal, slot);
            CHECK(!strcmp(before.bases, after.bases));
        }
    }
    free_calls(&(call_set){.calls = pieces});
    free_calls(&set);
    free_block(&normal);
    free_block(&in);
    free(contig);
    return 0;
}
