#include "match/twins.h"

#include <stddef.h>

static ptrdiff_t pairs_in(vm_alike run) {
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
    vm_sort_calls(self->calls.data, count);
    const vm_sorted_call *limit = self->calls.data + count;
    for (vm_alike run = {.end = self->calls.data}; run.end < limit;) {
        run = vm_find_alike(run.end, limit);
        for (ptrdiff_t i = 0; i < pairs_in(run); i++)
            make_twins(problem, run.first[i].variant, run.query[i].variant);
    }
    *all_paired = true;
    for (const vm_variant *own = problem->variants.data; *all_paired && count--; own++)
        *all_paired = own->twin != NOBODY &&
                      own->may_be_single == problem->variants.data[own->twin].may_be_single;
    return VM_OK;
}

static vm_extent replayed_extent(const vm_problem *problem, vm_variant *variant) {
    vm_extent extent = {variant, INT64_MAX, -1};
    for (int haplotype = 0; haplotype < problem->haplotypes; haplotype++) {
        const vm_allele *allele = replayed_allele(variant, haplotype);
        if (!allele)
            continue;
        vm_edit edit = vm_shifted(allele->edit, variant->replayed.shifts[haplotype]);
        extent.low = MIN(extent.low, edit_low(&edit));
        extent.high = MAX(extent.high, edit_high(&edit));
    }
    return extent;
}

static int compare_extents(const void *first, const void *second) {
    const vm_extent *a = first, *b = second;
    return a->low != b->low ? COMPARE(a->low, b->low) : COMPARE(a->variant, b->variant);
}

/* Returns false if either has no room. */
static bool replay_twins(vm_variant *truth, vm_variant *query) {
    if (truth->clashes || query->clashes || truth->may_be_single != query->may_be_single)
        return false;
    truth->replayed = query->replayed = truth->fit;
    return true;
}

/* Twins are level again wherever no replayed one lies. */
static void name_groups(vm_twins *self, vm_problem *problem) {
    vm_sort(self->order.data, self->order.count, sizeof(vm_extent), compare_extents);
    int32_t group = NOBODY;
    int64_t high = -1;
    for (size_t i = 0; i < self->order.count; i++) {
        const vm_extent *extent = &self->order.data[i];
        vm_variant *truth = extent->variant;
        group = extent->low > high ? truth->site : group;
        high = MAX(high, extent->high);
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
            self->order.data[self->order.count++] = replayed_extent(problem, truth);
    }
    name_groups(self, problem);
    return VM_OK;
}

void vm_free_twins(vm_twins *self) {
    free(self->calls.data);
    free(self->order.data);
}
