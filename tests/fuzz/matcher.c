/* Any bytes as a pair of call sets: whatever the matcher says of them must hold. */
#include "cases.h"

typedef struct {
    int start, end;
    vm_text bases;
} change;

/* Trims the allele as the manual says, with none of the matcher's code. */
static change change_of(const vm_calls *calls, int64_t index, int allele, int shift) {
    vm_text fields[VM_ALT + 1];
    record_fields(calls, &calls->records[index], VM_ALT + 1, fields);
    vm_text ref = fields[VM_REF], alt = text_nth(fields[VM_ALT], ',', allele - 1);
    int start = calls->records[index].position;
    CHECK(alt.length);
    for (; ref.length && alt.length && *ref.start == *alt.start; start++) {
        ref = (vm_text){ref.start + 1, ref.length - 1};
        alt = (vm_text){alt.start + 1, alt.length - 1};
    }
    while (ref.length && alt.length && ref.start[ref.length - 1] == alt.start[alt.length - 1])
        ref.length--, alt.length--;
    CHECK(!shift ||
          ((!ref.length || !alt.length) && start - shift > calls->records[index].position));
    const char *longer = ref.length ? ref.start : alt.start;
    CHECK(!memcmp(longer - shift, longer - shift + ref.length + alt.length, (size_t)shift));
    alt.start -= shift;
    return (change){start - shift, start - shift + (int)ref.length, alt};
}

static int compare_changes(const void *first, const void *second) {
    const change *a = first, *b = second;
    return a->start != b->start ? COMPARE(a->start, b->start) : COMPARE(a->end, b->end);
}

/* The haplotype that one group spells, or with a negative `group` all of them together. */
static char *replay(const test_case *own, int side, int haplotype, int32_t group) {
    const call_set *set = &own->sides[side];
    change *changes = allocate((size_t)set->calls.count, sizeof *changes);
    size_t count = 0, room = (size_t)own->offsets[1] + 1;
    for (int64_t i = 0; i < set->calls.count; i++) {
        const vm_verdict *verdict = &set->verdicts[i];
        vm_replay put = replay_of(set, i, haplotype);
        if (put.allele > 0 && (group < 0 || verdict->group == group)) {
            changes[count] = change_of(&set->calls, i, put.allele, put.shift);
            room += changes[count++].bases.length;
        }
    }
    qsort(changes, count, sizeof *changes, compare_changes);
    char *spelled = allocate(room, 1), *out = spelled;
    int at = 0;
    for (const change *next = changes; next < changes + count; at = next++->end) {
        CHECK(next->start >= at && (next == changes || compare_changes(next - 1, next)));
        out = text_put(out, (vm_text){own->reference.bases + at, (size_t)(next->start - at)});
        out = text_put(out, next->bases);
    }
    text_put(out, (vm_text){own->reference.bases + at, (size_t)(own->offsets[1] - at)});
    free(changes);
    return spelled;
}

static void check_replay(const test_case *own, int32_t group) {
    for (int haplotype = 0; haplotype < own->sides[VM_TRUTH].replays.width; haplotype++) {
        char *truth = replay(own, VM_TRUTH, haplotype, group);
        char *query = replay(own, VM_QUERY, haplotype, group);
        CHECK(strcmp(truth, query) == 0);
        free(truth);
        free(query);
    }
}

/* Whether two of a record's alleles do the same, as two ALTs may. Some do nothing. */
static bool do_the_same(const vm_calls *calls, int64_t index, const int alleles[2]) {
    vm_text fields[VM_ALT + 1], alts[2];
    record_fields(calls, &calls->records[index], VM_ALT + 1, fields);
    for (int i = 0; i < 2; i++) {
        alts[i] = alleles[i] > 0 ? text_nth(fields[VM_ALT], ',', alleles[i] - 1) : TEXT("*");
        alts[i] = text_equals(alts[i], TEXT("*")) ? fields[VM_REF] : alts[i];
    }
    return text_equals(alts[0], alts[1]);
}

/* Each allele is replayed as often as the GT has it. Alleles have one digit. */
static void check_genotype(const call_set *set, int64_t index) {
    vm_text fields[VM_GT + 1];
    record_fields(&set->calls, &set->calls.records[index], VM_GT + 1, fields);
    bool is_haploid = fields[VM_GT].length == 1;
    CHECK(replay_of(set, index, set->ploidy).allele < 0);
    for (int slot = 0; slot < (is_haploid ? 1 : set->ploidy); slot++) {
        int allele = fields[VM_GT].start[2 * slot] - '0', written = 0, replayed = 0;
        for (int i = 0; i < set->ploidy; i++) {
            int put = replay_of(set, index, i).allele;
            CHECK(put >= 0);
            written +=
                do_the_same(&set->calls, index,
                            (int[]){allele, fields[VM_GT].start[is_haploid ? 0 : 2 * i] - '0'});
            replayed += do_the_same(&set->calls, index, (int[]){allele, put});
        }
        CHECK(replayed == written || (is_haploid && replayed == 1)); /* under a deletion */
    }
}

static void check_groups(const test_case *own, const vm_matcher *options) {
    int64_t total = own->sides[0].calls.count + own->sides[1].calls.count;
    uint8_t *members = allocate((size_t)total, 1);
    for (int side = 0; side < 2; side++) {
        for (int64_t i = 0; i < own->sides[side].calls.count; i++) {
            const vm_verdict *verdict = &own->sides[side].verdicts[i];
            CHECK(verdict->group >= 0 && verdict->group < total && verdict->label > 0);
            CHECK(verdict->cluster >= 0 && verdict->cluster < total);
            CHECK(verdict->scorer < own->sides[VM_QUERY].calls.count);
            bool is_replayed = replay_of(&own->sides[side], i, 0).allele >= 0;
            CHECK(verdict->matched & 1 || !is_replayed);
            members[verdict->group] |= (verdict->matched & 1) << side;
            if (is_replayed && !(options->modes[0] & VM_ALLELES_ONLY))
                check_genotype(&own->sides[side], i);
        }
    }
    for (int32_t group = 0; group < total; group++) {
        CHECK(members[group] == 0 || members[group] == 3);
        if (members[group] && !options->whole_ref)
            check_replay(own, group);
    }
    free(members);
}

/* Matched records over both sides; -1 unless that is proven to be the most. */
static int64_t proven_score(const call_set sides[2]) {
    int64_t score = 0;
    for (int side = 0; side < 2; side++) {
        for (int64_t i = 0; i < sides[side].calls.count; i++) {
            if (sides[side].verdicts[i].unproven & 1)
                return -1;
            score += sides[side].verdicts[i].matched & 1;
        }
    }
    return score;
}

static void check_symmetry(const test_case *own, const vm_matcher *options) {
    int64_t score = proven_score(own->sides);
    if (score < 0 || options->modes[0] & ~VM_ALLELES_ONLY)
        return;
    call_set swapped[2] = {own->sides[VM_QUERY], own->sides[VM_TRUTH]};
    CHECK(match_calls(options, &own->reference, swapped) == VM_OK);
    CHECK(proven_score(swapped) == score || proven_score(swapped) < 0);
}

/* With filtered calls the PASS rows need a search of their own, which a budget can cut short. */
static void check_self_comparison(const test_case *own, const vm_matcher *options) {
    call_set twice[2] = {own->sides[VM_TRUTH], with_new_verdicts(own->sides[VM_TRUTH])};
    CHECK(match_calls(options, &own->reference, twice) == VM_OK);
    bool all_pass = true;
    for (int64_t i = 0; !options->whole_ref && i < twice[0].calls.count; i++) {
        CHECK(twice[0].verdicts[i].matched & twice[1].verdicts[i].matched & 1);
        all_pass = all_pass && twice[0].calls.records[i].flags & VM_PASSES;
    }
    CHECK(options->whole_ref || !all_pass || proven_score(twice) >= 0);
    free_verdicts(&twice[1]);
}

static vm_matcher choose_options(dice *from) {
    static const int64_t budgets[] = {0, 300, 5000, 40000};
    static const int ploidies[] = {2, 2, 2, 2, 1, 3, 3, 4, 4, 6, VM_MAX_PLOIDY};
    unsigned flags = roll(from, 256);
    vm_matcher options = {.mode_count = 1 + (flags % 4 == 0),
                          .ploidy = ploidies[roll(from, sizeof ploidies / sizeof *ploidies)],
                          .threads = 1,
                          .budget = budgets[flags / 4 % 4],
                          .local_distance = 30,
                          .whole_ref = flags / 16 % 8 == 0,
                          .vcfeval_rules = flags / 16 % 8 < 2,
                          .subclones = flags / 16 % 8 == 2,
                          .distances = flags / 128};
    for (int i = 0; i < options.mode_count; i++)
        options.modes[i] = (uint8_t)roll(from, 12); /* truth and query never both come first */
    return options;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    dice from = {data, size};
    vm_matcher options = choose_options(&from);
    bool alleles_only = options.modes[0] & options.modes[options.mode_count - 1] & VM_ALLELES_ONLY;
    unsigned failure = roll(&from, 256);
    test_case own;
    make_case_of_ploidy(&own, &from, 1, alleles_only, options.ploidy);
    if (failure < 40) {
        fail_allocation(failure);
        int status = match_calls(&options, &own.reference, own.sides);
        CHECK(status == (allocation_failed() ? VM_NO_MEMORY : VM_OK));
        fail_allocation(0);
    }
    CHECK(match_calls(&options, &own.reference, own.sides) == VM_OK);
    check_groups(&own, &options);
    if (!options.whole_ref)
        check_replay(&own, -1);
    check_round_trip(own.sides, &own.reference, options.modes[0] & VM_ALLELES_ONLY);
    check_symmetry(&own, &options);
    check_self_comparison(&own, &options);
    free_case(&own);
    return 0;
}
