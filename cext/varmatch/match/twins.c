#include "match/twins.h"

#include "normalize/shift.h"

/* Up to this many ways to pair equal calls are all searched. Beyond it, each call is offered one.
 */
enum { MOST_PAIRINGS = 64, MOST_TRIES = 64 };

static vm_twin_call call_of(const vm_problem *problem, vm_variant *variant) {
    /* In allele modes, copies may differ in zygosity and so in cost. */
    bool costs_double = problem->mode & VM_EDIT_COST && variant->homozygous;
    return (vm_twin_call){.alleles = variant->alleles,
                          .count = variant->allele_count,
                          .variant = variant,
                          .worth = (uint8_t)(2 * costs_double + variant->preferred)};
}

/* 0 for calls that have the same alleles at the same places. */
static int compare_writing(const vm_twin_call *a, const vm_twin_call *b) {
    if (a->count != b->count)
        return COMPARE(a->count, b->count);
    for (int32_t i = 0; i < a->count; i++) {
        int order = vm_compare_edits(&a->alleles[i].edit, &b->alleles[i].edit);
        if (order || a->alleles[i].slack != b->alleles[i].slack)
            return order ? order : COMPARE(a->alleles[i].slack, b->alleles[i].slack);
    }
    return COMPARE(a->variant->copies & TWO_COPIES, b->variant->copies & TWO_COPIES);
}

/* Equal calls come together: the truth's and then the query's, each with the best first. */
static int compare_calls(const void *first, const void *second) {
    const vm_twin_call *a = first, *b = second;
    int order = a->key != b->key ? COMPARE(a->key, b->key) : compare_writing(a, b);
    if (order || a->variant->side != b->variant->side)
        return order ? order : COMPARE(a->variant->side, b->variant->side);
    if (a->worth != b->worth)
        return COMPARE(b->worth, a->worth);
    if (a->variant->score != b->variant->score)
        return COMPARE(b->variant->score, a->variant->score);
    return COMPARE(a->alleles, b->alleles);
}

/* Calls that are written alike: the truth's are first..query, and the query's are query..end. */
typedef struct {
    vm_twin_call *first, *query, *end;
} alike;

static alike find_alike(vm_twin_call *first, const vm_twin_call *limit) {
    alike run = {first, first, first};
    for (; run.end < limit && (run.end == first || !compare_writing(first, run.end)); run.end++)
        run.query += run.end->variant->side == VM_TRUTH;
    return run;
}

static ptrdiff_t pairs_in(alike run) {
    return MIN(run.query - run.first, run.end - run.query);
}

static void make_twins(vm_problem *problem, vm_variant *truth, vm_variant *query) {
    /* Whoever asks for whole REFs wants overlapping records to exclude each other. */
    if (problem->batch->options->whole_ref && (truth->clashes || query->clashes))
        return;
    truth->twin = (int32_t)(query - problem->variants.data);
    query->twin = (int32_t)(truth - problem->variants.data);
}

vm_status vm_find_twins(vm_twins *self, vm_problem *problem, bool *all_paired) {
    size_t count = problem->variants.count;
    TRY(RESERVE(self->calls, count));
    for (size_t i = 0; i < count; i++)
        self->calls.data[i] = call_of(problem, &problem->variants.data[i]);
    vm_sort(self->calls.data, count, sizeof(vm_twin_call), compare_calls);
    const vm_twin_call *limit = self->calls.data + count;
    for (alike run = {.end = self->calls.data}; run.end < limit;) {
        run = find_alike(run.end, limit);
        for (ptrdiff_t i = 0; i < pairs_in(run); i++)
            make_twins(problem, run.first[i].variant, run.query[i].variant);
    }
    *all_paired = true;
    for (const vm_variant *own = problem->variants.data; *all_paired && count--; own++)
        *all_paired =
            own->twin != NOBODY && own->copies == problem->variants.data[own->twin].copies;
    return VM_OK;
}

static bool has_no_room(const vm_problem *problem, const vm_variant *variant) {
    return variant->clashes || offers_each_alt(problem, variant);
}

/* The two must have a place in common, but an ALT that has a haplotype to itself spells the same
 * wherever in its repeat it sits. */
static bool can_pair(const vm_problem *problem, const vm_twin_call *a, const vm_twin_call *b) {
    int32_t apart = a->alleles->edit.start - b->alleles->edit.start;
    bool anywhere = offers_each_alt(problem, a->variant) || offers_each_alt(problem, b->variant);
    return a->variant->copies & b->variant->copies &&
           (anywhere || ((a->variant->clashes || b->variant->clashes) &&
                         apart <= a->alleles->slack && -apart <= b->alleles->slack)) &&
           vm_spell_alike(&a->alleles->edit, &b->alleles->edit, problem->contig);
}

static vm_status add_pair(vm_twins *self, vm_twin_call *truth, vm_twin_call *query, bool assured) {
    TRY(RESERVE(self->pairs, self->pairs.count + 1));
    self->pairs.data[self->pairs.count++] = (vm_pair){{truth->alleles, query->alleles}, assured};
    return VM_OK;
}

/* Whether a record has given the one ALT that it may. */
static bool is_spent(const vm_problem *problem, const vm_variant *variant) {
    return problem->mode & ONE_ALT && by_alleles(problem) && variant->pairs;
}

static vm_status take_pair(vm_twins *self, const vm_problem *problem, vm_twin_call *truth,
                           vm_twin_call *query) {
    bool assured = !is_spent(problem, truth->variant) && !is_spent(problem, query->variant);
    truth->taken = query->taken = true;
    truth->variant->pairs += assured;
    query->variant->pairs += assured;
    return add_pair(self, truth, query, assured);
}

/* The floor matches twins as such, so they pair with each other and leave the rest to the rest. */
static vm_status pair_twins(vm_twins *self, const vm_problem *problem, vm_twin_call *first,
                            const vm_twin_call *end) {
    for (vm_twin_call *call = first; call < end; call++) {
        call->taken = call->variant->twin != NOBODY;
        if (!call->taken || call->variant->side != VM_TRUTH)
            continue;
        vm_twin_call twin = {.variant = &problem->variants.data[call->variant->twin]};
        twin.alleles = twin.variant->alleles + (call->alleles - call->variant->alleles);
        if (can_pair(problem, call, &twin))
            TRY(add_pair(self, call, &twin, false));
    }
    return VM_OK;
}

/* Copies pair off best with best, so that any number of unreplayed pairs can be the best ones. */
static vm_status pair_alike(vm_twins *self, const vm_problem *problem, vm_twin_call *first,
                            const vm_twin_call *end) {
    for (alike run = {.end = first}; run.end < end;) {
        run = find_alike(run.end, end);
        for (vm_twin_call *truth = run.first, *query = run.query; truth < run.query; truth++) {
            while (query < run.end && query->taken)
                query++;
            if (!truth->taken && query < run.end && can_pair(problem, truth, query))
                TRY(take_pair(self, problem, truth, query));
        }
    }
    return VM_OK;
}

static bool is_free(const vm_twin_call *call, int side) {
    return !call->taken && call->variant->side == side;
}

/* The calls come in order along the reference, so each takes the nearest that is left. */
static vm_status pair_rest(vm_twins *self, const vm_problem *problem, vm_twin_call *first,
                           const vm_twin_call *end) {
    for (vm_twin_call *truth = first, *next = first; truth < end; truth++) {
        while (next < end && !is_free(next, VM_QUERY))
            next++;
        for (vm_twin_call *query = next;
             is_free(truth, VM_TRUTH) && query < end && query - next < MOST_TRIES; query++)
            if (is_free(query, VM_QUERY) && can_pair(problem, truth, query))
                TRY(take_pair(self, problem, truth, query));
    }
    return VM_OK;
}

static bool is_listed(const vm_twins *self, size_t from, const vm_twin_call *truth,
                      const vm_twin_call *query) {
    for (size_t i = from; i < self->pairs.count; i++)
        if (self->pairs.data[i].alleles[VM_TRUTH] == truth->alleles &&
            self->pairs.data[i].alleles[VM_QUERY] == query->alleles)
            return true;
    return false;
}

/* Whether any call could stand in for another of its side. */
static bool are_copies(const vm_twin_call *first, const vm_twin_call *end) {
    for (const vm_twin_call *call = first; call < end; call++)
        if (compare_writing(first, call) || call->variant->copies != first->variant->copies ||
            call->variant->allele_count > 1)
            return false;
    return true;
}

/* Of calls that spell the same. */
static vm_status pair_equals(vm_twins *self, const vm_problem *problem, vm_twin_call *first,
                             const vm_twin_call *end) {
    size_t listed = self->pairs.count;
    int64_t counts[2] = {0, 0};
    for (const vm_twin_call *call = first; call < end; call++)
        counts[call->variant->side]++;
    if (!counts[VM_TRUTH] || !counts[VM_QUERY])
        return VM_OK;
    TRY(pair_twins(self, problem, first, end));
    TRY(pair_alike(self, problem, first, end));
    TRY(pair_rest(self, problem, first, end));
    if (are_copies(first, end))
        return VM_OK;
    if (counts[VM_TRUTH] * counts[VM_QUERY] > MOST_PAIRINGS) {
        for (vm_twin_call *call = first; call < end; call++)
            call->variant->crowded |= has_no_room(problem, call->variant);
        return VM_OK;
    }
    for (vm_twin_call *truth = first; truth < end; truth++)
        for (vm_twin_call *query = first; query < end; query++)
            if (truth->variant->side < query->variant->side && can_pair(problem, truth, query) &&
                !is_listed(self, listed, truth, query))
                TRY(add_pair(self, truth, query, false));
    return VM_OK;
}

static void list_alleles(vm_twins *self, vm_problem *problem) {
    int32_t block_start = (int32_t)(problem->variants.data->low / 2);
    self->calls.count = problem->alleles.count;
    for (size_t i = 0; i < self->calls.count; i++) {
        const vm_allele *allele = &problem->alleles.data[i];
        vm_twin_call *call = &self->calls.data[i];
        *call = call_of(problem, owner(problem, allele));
        call->alleles = allele;
        call->count = 1;
        call->key = vm_aligned_key(&allele->edit, problem->contig, block_start);
    }
    vm_sort(self->calls.data, self->calls.count, sizeof(vm_twin_call), compare_calls);
}

static bool is_half_paired(const vm_problem *problem, const vm_variant *variant) {
    return !by_alleles(problem) && variant->pairs < variant->allele_count;
}

/* A genotype needs a pair for each allele. Giving up one pair can leave another record short. */
static void assure_pairs(vm_twins *self, vm_problem *problem) {
    for (bool changed = true; changed;) {
        changed = false;
        for (size_t i = 0; i < self->pairs.count; i++) {
            vm_pair *pair = &self->pairs.data[i];
            vm_variant *truth = owner(problem, pair->alleles[VM_TRUTH]);
            vm_variant *query = owner(problem, pair->alleles[VM_QUERY]);
            if (pair->assured &&
                (is_half_paired(problem, truth) || is_half_paired(problem, query))) {
                pair->assured = false;
                truth->pairs--;
                query->pairs--;
                changed = true;
            }
        }
    }
}

vm_status vm_find_pairs(vm_twins *self, vm_problem *problem) {
    bool needed = false;
    for (size_t i = 0; i < problem->variants.count; i++)
        needed |= has_no_room(problem, &problem->variants.data[i]);
    self->pairs.count = 0;
    if (!needed || problem->batch->options->whole_ref)
        return VM_OK;
    TRY(RESERVE(self->calls, problem->alleles.count));
    list_alleles(self, problem);
    const vm_twin_call *limit = self->calls.data + self->calls.count;
    for (vm_twin_call *first = self->calls.data, *end = first; first < limit; first = end) {
        while (end < limit && end->key == first->key)
            end++;
        TRY(pair_equals(self, problem, first, end));
    }
    assure_pairs(self, problem);
    return VM_OK;
}

void vm_match_pair(vm_problem *problem, const vm_pair *pair) {
    vm_variant *truth = owner(problem, pair->alleles[VM_TRUTH]);
    vm_variant *query = owner(problem, pair->alleles[VM_QUERY]);
    for (int side = 0; side < 2; side++)
        mark_used(problem, pair->alleles[side]);
    if (truth->group == NOBODY)
        truth->group = query->group == NOBODY ? truth->site : query->group;
    if (query->group == NOBODY)
        query->group = truth->group;
}

static int64_t replayed_end(const vm_variant *variant, bool high) {
    int64_t end = high ? -1 : INT64_MAX;
    for (int haplotype = 0; haplotype < 2; haplotype++) {
        const vm_allele *allele = variant->replayed.alleles[haplotype];
        if (!allele)
            continue;
        vm_edit edit = vm_shifted(allele->edit, variant->replayed.shifts[haplotype]);
        end = high ? MAX(end, edit_high(&edit)) : MIN(end, edit_low(&edit));
    }
    return end;
}

static int compare_replayed(const void *first, const void *second) {
    const vm_variant *a = *(vm_variant *const *)first, *b = *(vm_variant *const *)second;
    int order = COMPARE(replayed_end(a, false), replayed_end(b, false));
    return order ? order : COMPARE(a, b);
}

/* Returns false if either has no room. */
static bool replay_twins(vm_variant *truth, vm_variant *query) {
    if (truth->clashes || query->clashes || truth->copies != query->copies)
        return false;
    truth->replayed = query->replayed = truth->fit;
    for (int haplotype = 0; haplotype < 2; haplotype++)
        if (truth->fit.alleles[haplotype])
            query->replayed.alleles[haplotype] =
                query->alleles + (truth->fit.alleles[haplotype] - truth->alleles);
    return true;
}

/* Twins are level again wherever no replayed one lies. */
static void name_groups(vm_twins *self, vm_problem *problem) {
    vm_sort(self->order.data, self->order.count, sizeof(vm_variant *), compare_replayed);
    int32_t group = NOBODY;
    int64_t high = -1;
    for (size_t i = 0; i < self->order.count; i++) {
        vm_variant *truth = self->order.data[i];
        group = replayed_end(truth, false) > high ? truth->site : group;
        high = MAX(high, replayed_end(truth, true));
        truth->group = problem->variants.data[truth->twin].group = group;
    }
}

vm_status vm_match_twins(vm_twins *self, vm_problem *problem) {
    TRY(RESERVE(self->order, problem->variants.count));
    self->order.count = 0;
    for (size_t i = 0; i < problem->variants.count; i++) {
        vm_variant *truth = &problem->variants.data[i];
        if (truth->side != VM_TRUTH || truth->twin == NOBODY || !truth->by_pairing)
            continue;
        vm_variant *query = &problem->variants.data[truth->twin];
        truth->group = query->group = truth->site;
        if (replay_twins(truth, query))
            self->order.data[self->order.count++] = truth;
    }
    name_groups(self, problem);
    return VM_OK;
}

void vm_free_twins(vm_twins *self) {
    free(self->calls.data);
    free(self->pairs.data);
    free(self->order.data);
}
