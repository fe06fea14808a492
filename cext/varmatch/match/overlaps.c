#include "match/overlaps.h"

/* A set that takes more than this to fit counts as clashing, which only lets its twins match. */
enum { LARGEST_SET = 4096, STEPS_PER_SET = 8192, STEPS_PER_COPY = 64 };

static int compare_copies(const void *first, const void *second) {
    const vm_copy *a = first, *b = second;
    if (a->set != b->set)
        return COMPARE(a->set, b->set);
    if (span_low(a->allele) != span_low(b->allele))
        return COMPARE(span_low(a->allele), span_low(b->allele));
    return a->allele != b->allele ? COMPARE(a->allele, b->allele)
                                  : COMPARE(a->haplotypes, b->haplotypes);
}

static void sort_copies(vm_overlaps *self) {
    vm_sort(self->copies.data, self->copies.count, sizeof(vm_copy), compare_copies);
}

static vm_copy *end_of_set(const vm_overlaps *self, vm_copy *first) {
    vm_copy *end = first;
    while (end < self->copies.data + self->copies.count && end->set == first->set)
        end++;
    return end;
}

static int32_t find_root(int32_t *parents, int32_t variant) {
    while (parents[variant] != variant)
        variant = parents[variant] = parents[parents[variant]];
    return variant;
}

static void join(vm_overlaps *self, vm_allele *a, vm_allele *b) {
    int32_t *parents = self->parents.data;
    parents[find_root(parents, b->variant)] = find_root(parents, a->variant);
    a->movable = a->slack > 0;
    b->movable = b->slack > 0;
}

/* Joining each allele to the next of another record, and to the earlier one that reaches furthest,
 * connects all that overlap in linear time. Returns whether any do. */
static bool join_overlapping(vm_overlaps *self, const vm_copy *first, const vm_copy *end) {
    vm_allele *furthest = NULL, *runner_up = NULL; /* of two different records */
    bool found = false;
    for (const vm_copy *copy = first, *next = first; copy < end; copy++) {
        vm_allele *allele = copy->allele;
        while (next < end && (next <= copy || next->allele->variant == allele->variant))
            next++;
        if (next < end && span_low(next->allele) <= span_high(allele))
            join(self, allele, next->allele);
        bool is_own = furthest && furthest->variant == allele->variant;
        vm_allele *earlier = is_own ? runner_up : furthest;
        if (earlier && span_low(allele) <= span_high(earlier)) {
            join(self, earlier, allele);
            found = true;
        }
        if (!furthest || span_high(allele) > span_high(furthest)) {
            runner_up = earlier;
            furthest = allele;
        } else if (!is_own && (!runner_up || span_high(allele) > span_high(runner_up))) {
            runner_up = allele;
        }
    }
    return found;
}

static bool is_haploid(const vm_problem *problem, const vm_variant *variant) {
    const vm_site *site = variant_site(problem, variant);
    vm_text fields[VM_GT + 1];
    record_fields(problem->batch->calls[site->side], site_record(problem->batch, site), VM_GT + 1,
                  fields);
    return text_to_count(fields[VM_GT]) > 0;
}

static bool leaves_one_copy(const vm_problem *problem, const vm_allele *allele) {
    return edit_growth(&allele->edit) < 0 && allele->dosage == problem->haplotypes - 1;
}

static void allow_one_copy(const vm_problem *problem, const vm_allele *allele) {
    vm_variant *variant = owner(problem, allele);
    variant->may_be_single = allele->dosage > 1 && is_haploid(problem, variant);
}

/* A haploid call under a deletion of all copies but one may be on just the copy that is left. An
 * insertion is under it if the base before it is. */
static void find_lone_copies(const vm_problem *problem, const vm_copy *first, const vm_copy *end) {
    int64_t deleted_to = -2, deleted_from = INT64_MAX;
    for (const vm_copy *copy = first; copy < end; copy++) {
        if (leaves_one_copy(problem, copy->allele))
            deleted_to = MAX(deleted_to, span_high(copy->allele));
        else if (span_low(copy->allele) - 1 <= deleted_to)
            allow_one_copy(problem, copy->allele);
    }
    for (const vm_copy *copy = end; copy-- > first;) {
        if (leaves_one_copy(problem, copy->allele))
            deleted_from = span_low(copy->allele);
        else if (deleted_from <= span_high(copy->allele))
            allow_one_copy(problem, copy->allele);
    }
}

static void list_alleles(vm_overlaps *self, vm_problem *problem) {
    self->copies.count = 0;
    for (int side = 0; side < 2; side++)
        for (size_t i = 0; i < problem->alleles.count; i++)
            if (owner(problem, &problem->alleles.data[i])->side == side)
                self->copies.data[self->copies.count++] =
                    (vm_copy){.allele = &problem->alleles.data[i], .set = side};
    sort_copies(self);
}

static int fewest_copies(const vm_variant *variant, const vm_allele *allele) {
    return variant->may_be_single ? 1 : allele->copies;
}

/* The fewest copies that replay every allele, set by set. Copies for all haplotypes get one each.
 */
static void list_copies(vm_overlaps *self, vm_problem *problem) {
    self->copies.count = 0;
    for (size_t i = 0; i < problem->alleles.count; i++) {
        vm_allele *allele = &problem->alleles.data[i];
        const vm_variant *variant = owner(problem, allele);
        int usable =
            by_alleles(problem) ? MAX(1, offered_alts(problem, variant)) : problem->haplotypes;
        int count = fewest_copies(variant, allele);
        int32_t set = find_root(self->parents.data, allele->variant);
        for (int number = 0; number < count; number++)
            self->copies.data[self->copies.count++] = (vm_copy){
                .allele = allele,
                .set = set,
                .haplotypes = (uint16_t)(count == usable ? 1 << number : (1 << usable) - 1)};
    }
    sort_copies(self);
}

/* The search for a reading of one set. */
typedef struct {
    const vm_problem *problem;
    const vm_copy *start;
    vm_copy *end;
    int64_t steps;
    int64_t reach; /* of the records that have a copy placed */
    int64_t free_from[VM_MAX_PLOIDY];
} fitting;

static bool fit_from(fitting *self, vm_copy *first);

static bool has_room(const fitting *self, const vm_copy *copy, int haplotype) {
    return copy->haplotypes >> haplotype & 1 &&
           !owner(self->problem, copy->allele)->fit.alleles[haplotype] &&
           self->free_from[haplotype] <= edit_low(&copy->allele->edit);
}

/* Puts a copy as far left as there is room, which leaves the most for the rest. */
static bool fit_on(fitting *self, vm_copy *first, vm_copy *copy, int haplotype) {
    const vm_allele *allele = copy->allele;
    vm_variant *variant = owner(self->problem, allele);
    int64_t before = self->free_from[haplotype], reach = self->reach;
    int64_t shift = MIN((edit_low(&allele->edit) - before) / 2, furthest_shift(allele));
    put_allele(&variant->fit, haplotype, variant, allele, shift);
    self->free_from[haplotype] = span_high(allele) - 2 * shift + 1;
    self->reach = MAX(reach, variant->high);
    copy->placed = (uint8_t)(haplotype + 1);
    if (fit_from(self, first))
        return true;
    copy->placed = 0;
    self->free_from[haplotype] = before;
    self->reach = reach;
    variant->fit.alleles[haplotype] = variant->fit.shifts[haplotype] = 0;
    return false;
}

/* Whether the copies from `first` on could tell two haplotypes apart. */
static bool differ(fitting *self, const vm_copy *first, int one, int other) {
    int64_t low = span_low(first->allele);
    if (MAX(self->free_from[one], low) != MAX(self->free_from[other], low) ||
        self->problem->least_alts[one] != self->problem->least_alts[other])
        return true;
    for (const vm_copy *copy = first; copy < self->end && span_low(copy->allele) <= self->reach;
         copy++) {
        const vm_reading *fit = &owner(self->problem, copy->allele)->fit;
        if (--self->steps < 0 || (!copy->placed && !fit->alleles[one] != !fit->alleles[other]))
            return true;
    }
    return false;
}

/* Copies that are alike go in the order of the list, and those with one place on rising haplotypes.
 * Of many haplotypes that are alike, one is tried. */
static bool fit_next(fitting *self, vm_copy *first, vm_copy *copy) {
    int count = self->problem->haplotypes, lowest = 0;
    if (copy > self->start && copy[-1].allele == copy->allele &&
        copy[-1].haplotypes == copy->haplotypes)
        lowest = !copy[-1].placed ? count : furthest_shift(copy->allele) ? 0 : copy[-1].placed;
    unsigned hopeless = 0;
    for (int haplotype = lowest; haplotype < count; haplotype++) {
        if (hopeless >> haplotype & 1 || !has_room(self, copy, haplotype))
            continue;
        if (fit_on(self, first, copy, haplotype))
            return true;
        for (int other = haplotype + 1; count > 2 && other < count; other++)
            hopeless |= (unsigned)!differ(self, first, haplotype, other) << other;
    }
    return false;
}

/* Any copy may come next that can start before all those ahead of it must have. */
static bool fit_from(fitting *self, vm_copy *first) {
    while (first < self->end && first->placed)
        first++;
    int64_t deadline = INT64_MAX;
    for (vm_copy *copy = first; copy < self->end && span_low(copy->allele) < deadline; copy++) {
        if (--self->steps < 0)
            return false;
        if (copy->placed)
            continue;
        if (fit_next(self, first, copy))
            return true;
        deadline = MIN(deadline, edit_low(&copy->allele->edit));
    }
    return first == self->end;
}

static void fit_set(vm_problem *problem, vm_copy *first, vm_copy *end) {
    bool is_alone = true;
    for (const vm_copy *copy = first; copy < end; copy++)
        is_alone &= copy->allele->variant == first->allele->variant;
    if (is_alone)
        return;
    for (const vm_copy *copy = first; copy < end; copy++)
        owner(problem, copy->allele)->fit = (vm_reading){0};
    int64_t scale = MAX(1, problem->haplotypes - 1);
    fitting search = {.problem = problem,
                      .start = first,
                      .end = end,
                      .steps = scale * scale * (STEPS_PER_SET + STEPS_PER_COPY * (end - first))};
    bool fits = end - first <= LARGEST_SET && fit_from(&search, first);
    for (const vm_copy *copy = first; copy < end; copy++)
        owner(problem, copy->allele)->clashes = !fits;
}

static void fit_as_written(const vm_problem *problem, vm_variant *variant) {
    int haplotype = 0;
    for (const vm_allele *allele = variant->alleles;
         allele < variant->alleles + variant->allele_count; allele++)
        for (int left = allele->copies; left > 0 && haplotype < problem->haplotypes; left--)
            put_allele(&variant->fit, haplotype++, variant, allele, 0);
}

static void fit_sets(vm_overlaps *self, vm_problem *problem) {
    list_copies(self, problem);
    for (vm_copy *first = self->copies.data, *end; first < self->copies.data + self->copies.count;
         first = end) {
        end = end_of_set(self, first);
        fit_set(problem, first, end);
    }
}

/* Alone in its span, an allele spells the same at any place. Its place still decides where groups
 * end, and that counts if a group could fail: by cancelling out, or on a further haplotype. */
static bool groups_can_fail(const vm_problem *problem) {
    int32_t changers[2][2] = {{0}}; /* by side: the records that add bases, and that remove some */
    for (size_t i = 0; i < problem->variants.count; i++) {
        const vm_variant *variant = &problem->variants.data[i];
        const vm_site *site = variant_site(problem, variant);
        int32_t *earlier = changers[site->side];
        if (offers_each_alt(problem, variant) || (site->growth && earlier[1]) ||
            (site->shrinkage && earlier[0]))
            return true;
        earlier[0] += site->growth > 0;
        earlier[1] += site->shrinkage > 0;
    }
    return false;
}

vm_status vm_find_overlaps(vm_overlaps *self, vm_problem *problem) {
    TRY(RESERVE(self->copies, (size_t)problem->haplotypes * problem->alleles.count));
    TRY(RESERVE(self->parents, problem->variants.count));
    for (size_t i = 0; i < problem->variants.count; i++) {
        self->parents.data[i] = (int32_t)i;
        fit_as_written(problem, &problem->variants.data[i]);
    }
    list_alleles(self, problem);
    bool found = false;
    for (vm_copy *first = self->copies.data, *end; first < self->copies.data + self->copies.count;
         first = end) {
        end = end_of_set(self, first);
        found |= join_overlapping(self, first, end);
        if (!by_alleles(problem) && !problem->batch->options->vcfeval_rules)
            find_lone_copies(problem, first, end);
    }
    if (found)
        fit_sets(self, problem);
    if (groups_can_fail(problem))
        for (size_t i = 0; i < problem->alleles.count; i++)
            problem->alleles.data[i].movable = true;
    return VM_OK;
}

void vm_free_overlaps(vm_overlaps *self) {
    free(self->copies.data);
    free(self->parents.data);
}
