#include "match/pairs.h"

#include "normalize/shift.h"

/* Up to this many ways to pair equal calls are all searched. Beyond it, each is offered one. */
enum { MOST_PAIRINGS = 64, MOST_TRIES = 64 };

/* Whether each of its ALTs may have a haplotype to itself. */
static bool stands_alone(const vm_problem *problem, const vm_variant *variant) {
    return offers_each_alt(problem, variant) ||
           (problem->batch->options->subclones && by_alleles(problem));
}

static bool may_pair(const vm_problem *problem, const vm_variant *variant) {
    return variant->clashes || stands_alone(problem, variant);
}

/* A bit for each number of haplotypes that the call's one allele may be on. */
static unsigned copy_counts(const vm_sorted_call *call) {
    return 1u << call->alleles->copies | (unsigned)call->variant->may_be_single << 1;
}

/* The two must have a place in common, but an ALT that has a haplotype to itself spells the same
 * wherever in its repeat it sits. */
static bool can_pair(const vm_problem *problem, const vm_sorted_call *a, const vm_sorted_call *b) {
    int32_t apart = a->alleles->edit.start - b->alleles->edit.start;
    bool anywhere = stands_alone(problem, a->variant) || stands_alone(problem, b->variant);
    return copy_counts(a) & copy_counts(b) &&
           (anywhere || ((a->variant->clashes || b->variant->clashes) &&
                         apart <= a->alleles->slack && -apart <= b->alleles->slack)) &&
           vm_spell_alike(&a->alleles->edit, &b->alleles->edit, problem->contig);
}

static vm_status add_pair(vm_pairs *self, vm_sorted_call *truth, vm_sorted_call *query,
                          bool assured) {
    TRY(RESERVE(self->list, self->list.count + 1));
    self->list.data[self->list.count++] = (vm_pair){{truth->alleles, query->alleles}, assured};
    return VM_OK;
}

/* Whether a record has given the one ALT that it may. */
static bool is_spent(const vm_problem *problem, const vm_variant *variant) {
    return problem->mode & ONE_ALT && by_alleles(problem) && variant->pairs;
}

static vm_status take_pair(vm_pairs *self, const vm_problem *problem, vm_sorted_call *truth,
                           vm_sorted_call *query) {
    bool assured = !is_spent(problem, truth->variant) && !is_spent(problem, query->variant);
    truth->taken = query->taken = true;
    truth->variant->pairs += assured;
    query->variant->pairs += assured;
    return add_pair(self, truth, query, assured);
}

/* The floor matches twins as such, so they pair with each other and leave the rest to the rest. */
static vm_status pair_twins(vm_pairs *self, const vm_problem *problem, vm_sorted_call *first,
                            const vm_sorted_call *end) {
    for (vm_sorted_call *call = first; call < end; call++) {
        call->taken = call->variant->twin != NOBODY;
        if (!call->taken || call->variant->side != VM_TRUTH)
            continue;
        vm_sorted_call twin = {.variant = &problem->variants.data[call->variant->twin]};
        twin.alleles = twin.variant->alleles + (call->alleles - call->variant->alleles);
        if (can_pair(problem, call, &twin))
            TRY(add_pair(self, call, &twin, false));
    }
    return VM_OK;
}

/* Copies pair off best with best, so that any number of unreplayed pairs can be the best ones. */
static vm_status pair_alike(vm_pairs *self, const vm_problem *problem, vm_sorted_call *first,
                            const vm_sorted_call *end) {
    for (vm_alike run = {.end = first}; run.end < end;) {
        run = vm_find_alike(run.end, end);
        for (vm_sorted_call *truth = run.first, *query = run.query; truth < run.query; truth++) {
            while (query < run.end && query->taken)
                query++;
            if (!truth->taken && query < run.end && can_pair(problem, truth, query))
                TRY(take_pair(self, problem, truth, query));
        }
    }
    return VM_OK;
}

static bool is_free(const vm_sorted_call *call, int side) {
    return !call->taken && call->variant->side == side;
}

/* The calls come in order along the reference, so each takes the nearest that is left. */
static vm_status pair_rest(vm_pairs *self, const vm_problem *problem, vm_sorted_call *first,
                           const vm_sorted_call *end) {
    for (vm_sorted_call *truth = first, *next = first; truth < end; truth++) {
        while (next < end && !is_free(next, VM_QUERY))
            next++;
        for (vm_sorted_call *query = next;
             is_free(truth, VM_TRUTH) && query < end && query - next < MOST_TRIES; query++)
            if (is_free(query, VM_QUERY) && can_pair(problem, truth, query))
                TRY(take_pair(self, problem, truth, query));
    }
    return VM_OK;
}

static bool is_listed(const vm_pairs *self, size_t from, const vm_sorted_call *truth,
                      const vm_sorted_call *query) {
    for (size_t i = from; i < self->list.count; i++)
        if (self->list.data[i].alleles[VM_TRUTH] == truth->alleles &&
            self->list.data[i].alleles[VM_QUERY] == query->alleles)
            return true;
    return false;
}

/* Whether any call could stand in for another of its side. */
static bool are_copies(const vm_sorted_call *first, const vm_sorted_call *end) {
    for (const vm_sorted_call *call = first; call < end; call++)
        if (vm_compare_writing(first, call) || copy_counts(call) != copy_counts(first) ||
            call->variant->allele_count > 1)
            return false;
    return true;
}

/* Of calls that spell the same. */
static vm_status pair_equals(vm_pairs *self, const vm_problem *problem, vm_sorted_call *first,
                             const vm_sorted_call *end) {
    size_t listed = self->list.count;
    int64_t counts[2] = {0, 0};
    for (const vm_sorted_call *call = first; call < end; call++)
        counts[call->variant->side]++;
    if (!counts[VM_TRUTH] || !counts[VM_QUERY])
        return VM_OK;
    TRY(pair_twins(self, problem, first, end));
    TRY(pair_alike(self, problem, first, end));
    TRY(pair_rest(self, problem, first, end));
    if (are_copies(first, end))
        return VM_OK;
    if (counts[VM_TRUTH] * counts[VM_QUERY] > MOST_PAIRINGS) {
        for (vm_sorted_call *call = first; call < end; call++)
            call->variant->crowded |= may_pair(problem, call->variant);
        return VM_OK;
    }
    for (vm_sorted_call *truth = first; truth < end; truth++)
        for (vm_sorted_call *query = first; query < end; query++)
            if (truth->variant->side < query->variant->side && can_pair(problem, truth, query) &&
                !is_listed(self, listed, truth, query))
                TRY(add_pair(self, truth, query, false));
    return VM_OK;
}

static void list_alleles(vm_pairs *self, vm_problem *problem) {
    int32_t block_start = (int32_t)(problem->variants.data->low / 2);
    self->calls.count = problem->alleles.count;
    for (size_t i = 0; i < self->calls.count; i++) {
        const vm_allele *allele = &problem->alleles.data[i];
        vm_sorted_call *call = &self->calls.data[i];
        *call = call_of(problem, owner(problem, allele));
        call->alleles = allele;
        call->count = 1;
        call->key = vm_aligned_key(&allele->edit, problem->contig, block_start);
    }
    vm_sort_calls(self->calls.data, self->calls.count);
}

static bool is_half_paired(const vm_problem *problem, const vm_variant *variant) {
    return !by_alleles(problem) && variant->pairs < variant->allele_count;
}

/* A genotype needs a pair for each allele. Giving up one pair can leave another record short. */
static void assure_pairs(vm_pairs *self, vm_problem *problem) {
    for (bool changed = true; changed;) {
        changed = false;
        for (size_t i = 0; i < self->list.count; i++) {
            vm_pair *pair = &self->list.data[i];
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

vm_status vm_find_pairs(vm_pairs *self, vm_problem *problem) {
    bool needed = false;
    for (size_t i = 0; i < problem->variants.count; i++)
        needed |= may_pair(problem, &problem->variants.data[i]);
    self->list.count = 0;
    if (!needed || problem->batch->options->whole_ref)
        return VM_OK;
    TRY(RESERVE(self->calls, problem->alleles.count));
    list_alleles(self, problem);
    const vm_sorted_call *limit = self->calls.data + self->calls.count;
    for (vm_sorted_call *first = self->calls.data, *end = first; first < limit; first = end) {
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
    if (truth->group == NOBODY)
        truth->group = query->group == NOBODY ? truth->site : query->group;
    if (query->group == NOBODY)
        query->group = truth->group;
}

void vm_free_pairs(vm_pairs *self) {
    free(self->calls.data);
    free(self->list.data);
}
