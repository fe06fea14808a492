/* The sequence score. The first byte makes the rest a pair of sequences to measure, a pair of
 * well-formed call sets, or the text of records with any alleles and INFO. */
#include "sequence.h"
#include "cases.h"
#include "vcf/distance.h"

static int64_t plain_distance(vm_text a, vm_text b) {
    int64_t *row = allocate(b.length + 1, sizeof *row);
    for (size_t j = 0; j <= b.length; j++)
        row[j] = (int64_t)j;
    for (size_t i = 0; i < a.length; i++) {
        int64_t diagonal = row[0]++;
        for (size_t j = 1; j <= b.length; j++) {
            int64_t pairing = diagonal + (a.start[i] != b.start[j - 1]);
            diagonal = row[j];
            row[j] = MIN(pairing, MIN(row[j], row[j - 1]) + 1);
        }
    }
    int64_t distance = row[b.length];
    free(row);
    return distance;
}

/* Four bases to a byte, so that they can be long enough for a rough measurement. */
static vm_text roll_bases(dice *from, size_t bytes) {
    char *bases = allocate(4 * bytes, 1);
    for (size_t i = 0, byte = 0; i < 4 * bytes; i++, byte >>= 2) {
        byte = i % 4 ? byte : roll(from, 256);
        bases[i] = "ACGT"[byte & 3];
    }
    return (vm_text){bases, 4 * bytes};
}

static void check_distances(dice *from) {
    unsigned limit = roll(from, 64), below = roll(from, 8), above = roll(from, 8);
    unsigned cuts[] = {roll(from, 256), roll(from, 256)}, share = roll(from, 256);
    vm_text a = roll_bases(from, from->left * share / 255), b = roll_bases(from, from->left);
    int64_t exact = plain_distance(a, b), longer = (int64_t)b.length - (int64_t)a.length, found;
    vm_ruler ruler = {0};
    CHECK(vm_distance_within(&ruler, a, b, (vm_limits){limit, INT64_MAX}, &found) == VM_OK);
    CHECK(exact <= limit ? found == exact : found > limit);
    bool is_rough = false;
    CHECK(vm_distance(&ruler, a, b, 100 * limit, &found, &is_rough) == VM_OK);
    CHECK(found == exact || (is_rough && found > exact));
    vm_text starts[] = {{a.start, a.length * cuts[0] / 255}, {b.start, b.length * cuts[1] / 255}};
    CHECK(vm_distance_so_far(&ruler, starts[0], starts[1], longer - below, longer + above,
                             VM_NO_LIMITS, &found) == VM_OK);
    CHECK(found <= exact);
    free(ruler.rows.data);
    free((void *)a.start);
    free((void *)b.start);
}

static void add_up(const call_set *set, const vm_score *scores, int64_t length, int64_t *totals) {
    for (const vm_score *own = scores; own < scores + set->calls.count; own++) {
        CHECK(0 <= own->anchor && own->anchor < length && own->unproven_end <= length + 1);
        for (const vm_credit *credit = own->filters; credit < own->filters + 2; credit++) {
            CHECK(0 <= credit->least_credit && credit->least_credit <= credit->credit);
            CHECK(credit->credit <= 1);
        }
        for (int kind = 0; kind < VM_EDIT_KINDS; kind++)
            totals[kind] += own->filters[VM_ALL_CALLS].edits[kind];
    }
    int32_t *rows = allocate((size_t)set->calls.count, 9 * sizeof *rows);
    CHECK(vm_list_edits(&set->calls, scores, rows) <= set->calls.count);
    free(rows);
}

/* Returns the error edits, or a status. */
static int64_t score(const vm_scorer *options, const vm_sequences *reference,
                     const call_set sides[2]) {
    vm_scored_side scored[2];
    for (int side = 0; side < 2; side++) {
        size_t count = (size_t)sides[side].calls.count;
        uint8_t *assessed = allocate(count, 1);
        for (size_t i = 0; i < count; i++)
            assessed[i] = sides[side].calls.records[i].position % 8 > 0;
        scored[side] =
            (vm_scored_side){&sides[side].calls, sides[side].verdicts, &sides[side].replays,
                             assessed, allocate(count, sizeof(vm_score))};
    }
    int status = vm_score_sequences(options, reference, &scored[0], &scored[1]);
    int64_t edits[VM_EDIT_KINDS] = {0};
    for (int side = 0; side < 2; side++) {
        if (status == VM_OK)
            add_up(&sides[side], scored[side].scores, reference->offsets[1], edits);
        free((void *)scored[side].assessed);
        free(scored[side].scores);
    }
    CHECK(edits[VM_ERROR_EDITS] <= edits[VM_TRUTH_EDITS] + edits[VM_QUERY_EDITS]);
    CHECK(edits[VM_ERROR_EDITS] >= llabs(edits[VM_TRUTH_EDITS] - edits[VM_QUERY_EDITS]));
    return status == VM_OK ? edits[VM_ERROR_EDITS] : status;
}

static void check_case(dice *from, vm_scorer options, int ploidy) {
    vm_matcher matcher = {.modes = {options.alleles_only ? VM_ALLELES_ONLY : 0},
                          .mode_count = 1,
                          .ploidy = ploidy,
                          .threads = 1,
                          .budget = 2000};
    unsigned failure = roll(from, 256);
    test_case own;
    make_case_of_ploidy(&own, from, 2, options.alleles_only, ploidy);
    CHECK(match_calls(&matcher, &own.reference, own.sides) == VM_OK);
    fail_allocation(failure < 40 ? failure : 0);
    int64_t errors = score(&options, &own.reference, own.sides);
    CHECK(allocation_failed() ? errors == VM_NO_MEMORY : errors >= 0);
    fail_allocation(0);
    free_case(&own);
}

/* Unmatched, as large records are. */
static call_set read_large(const vm_tokenizer *options, vm_text text, const vm_sequences *contig) {
    call_set set = tokenize(options, text);
    vm_record *records = (vm_record *)set.calls.records;
    vm_sv *svs = allocate((size_t)set.calls.count, sizeof *svs);
    vm_shape *shapes = allocate((size_t)set.calls.count, sizeof *shapes);
    CHECK(vm_describe(&set.calls, contig, shapes, NULL) == VM_OK);
    vm_describe_svs(&set.calls, contig, options->ploidy, svs);
    int64_t kept = 0;
    for (int64_t i = 0; i < set.calls.count; i++) {
        if (shapes[i].differs_from_reference)
            continue;
        CHECK(0 <= svs[i].start && svs[i].start < svs[i].end && svs[i].end <= contig->offsets[1]);
        records[kept++] = records[i];
    }
    free(svs);
    free(shapes);
    set.calls.count = kept;
    return with_new_verdicts(set);
}

static void check_text(vm_text text, vm_scorer options, int ploidy) {
    enum { LENGTH = 400 };
    char *bases = allocate(LENGTH, 1);
    for (int i = 0; i < LENGTH; i++)
        bases[i] = "ACGTTGCAAGT"[i * i / 7 % 11];
    vm_sequences contig = {bases, (const int64_t[]){0, LENGTH}};
    vm_tokenizer reading = {
        .columns = 11, .ploidy = ploidy, .alleles_only = options.alleles_only, .large = true};
    call_set sides[2];
    for (reading.sample = 0; reading.sample < 2; reading.sample++)
        sides[reading.sample] = read_large(&reading, text, &contig);
    CHECK(score(&options, &contig, sides) >= 0);
    call_set twice[] = {sides[0], sides[0]};
    CHECK(score(&options, &contig, twice) == 0);
    free_calls(&sides[0]);
    free_calls(&sides[1]);
    free(bases);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const int ploidies[] = {2, 2, 1, 3, 4, 2, 6, VM_MAX_PLOIDY};
    dice from = {data, size};
    unsigned flags = roll(&from, 256), kind = flags % 4;
    int ploidy = ploidies[flags >> 2 & 7];
    bool alleles_only = flags >> 5 & 1;
    vm_scorer options = {.ploidy = alleles_only ? 1 : ploidy,
                         .threads = 1,
                         .least_size = 3,
                         .near_credit = 0.7f,
                         .alleles_only = alleles_only,
                         .budget = 20000 * (flags >> 6)};
    if (kind == 0)
        check_distances(&from);
    else if (kind == 1)
        check_text((vm_text){(const char *)from.data, from.left}, options, ploidy);
    else
        check_case(&from, options, ploidy);
    return 0;
}
