#include "match/solve.h"

enum { FIRST_WIDTH = 64, WIDENING = 8, BUDGET_PER_FIRST_STATE = 1024 };

static size_t first_width(const vm_problem *problem) {
    int64_t affordable = problem->budget / BUDGET_PER_FIRST_STATE;
    return (size_t)MAX(2, MIN(FIRST_WIDTH, affordable));
}

/* No budget may leave a cluster worse off than pairing would. */
static void keep_floor(const vm_solver *self, const vm_problem *problem, vm_cluster *cluster) {
    vm_loss loss = {0};
    for (size_t i = cluster->first; i < cluster->end; i++) {
        const vm_event *event = &self->events.list.data[i];
        if (event->last_chance && !is_assured(owner(problem, event->allele)))
            loss = loss_add(loss, event->loss);
    }
    cluster->by_pairing = loss_compare_counts(&loss, &cluster->loss) < 0;
    if (cluster->by_pairing)
        cluster->loss = loss;
}

/* Linear in the number of events, and always ends with a valid matching. */
static vm_status sweep_narrowly(vm_solver *self, const vm_problem *problem) {
    size_t count = self->events.list.count;
    TRY(RESERVE(self->choices, count));
    TRY(RESERVE(self->starts_cluster, count + 1));
    memset(self->starts_cluster.data, false, count);
    self->starts_cluster.data[count] = true;
    self->clusters.count = 0;
    vm_sweep_plan plan = {.width = first_width(problem), .budget = INT64_MAX};
    while (plan.first < count) {
        TRY(RESERVE(self->clusters, self->clusters.count + 1));
        vm_cluster *cluster = &self->clusters.data[self->clusters.count++];
        TRY(vm_run_sweep(&self->sweep, problem, &self->events, plan, cluster));
        vm_read_choices(&self->sweep, cluster, self->choices.data);
        keep_floor(self, problem, cluster);
        self->starts_cluster.data[plan.first] = true;
        plan.first = cluster->end;
    }
    return VM_OK;
}

/* Takes a wider sweep's result in place of the clusters it covers, unless it is worse. */
static void adopt(vm_solver *self, size_t index, vm_cluster wider, vm_loss *loss_to_end) {
    vm_cluster *clusters = self->clusters.data;
    vm_loss replaced = {0};
    size_t next = index;
    for (; next < self->clusters.count && clusters[next].first < wider.end; next++)
        replaced = loss_add(replaced, clusters[next].loss);
    if (loss_compare_counts(&wider.loss, &replaced) > 0)
        return;
    loss_to_end->score += wider.loss.score - replaced.score;
    loss_to_end->other_side += wider.loss.other_side - replaced.other_side;
    loss_to_end->preferred += wider.loss.preferred - replaced.preferred;
    for (size_t i = index + 1; i < next; i++) {
        self->starts_cluster.data[clusters[i].first] = false;
        clusters[i] = (vm_cluster){.first = clusters[i].first, .end = clusters[i].first};
    }
    clusters[index] = wider;
    vm_read_choices(&self->sweep, &wider, self->choices.data);
}

/* A dropped state matters only if it had lost less than the matching in hand loses from the
 * cluster's start to the end of the block: it might have lived past the cluster's end. */
static vm_status settle_doubt(vm_solver *self, const vm_problem *problem, size_t index,
                              vm_loss *loss_to_end) {
    vm_cluster *cluster = &self->clusters.data[index];
    vm_sweep_plan plan = {.first = cluster->first,
                          .width = first_width(problem),
                          .budget = problem->budget,
                          .bound = loss_to_end,
                          .may_end = self->starts_cluster.data};
    while (cluster->dropped && loss_compare_counts(&cluster->doubt, loss_to_end) < 0 &&
           plan.budget > 0 && plan.width < LAST_WIDTH) {
        plan.width = MIN(plan.width * WIDENING, LAST_WIDTH);
        vm_cluster wider;
        TRY(vm_run_sweep(&self->sweep, problem, &self->events, plan, &wider));
        plan.budget -= self->sweep.work;
        if (wider.finished)
            adopt(self, index, wider, loss_to_end);
    }
    cluster->dropped = cluster->dropped && cluster->doubt.score < loss_to_end->score;
    cluster->has_loss = loss_to_end->score > 0;
    return VM_OK;
}

static void replay(vm_variant *variant, const vm_event *event, unsigned choice) {
    for (unsigned left = choice & ON_ANY; left; left &= left - 1)
        put_allele(&variant->replayed, __builtin_ctz(left), variant, event->allele, event->shift);
}

/* A record is in one group, so a group goes on to the last ALT that its records replay. */
static void apply_replays(vm_solver *self, vm_problem *problem, const vm_cluster *cluster) {
    const vm_event *events = self->events.list.data;
    const uint16_t *choices = self->choices.data;
    size_t *last_replays = self->last_replays.data, reach = 0;
    for (size_t i = cluster->first; i < cluster->end; i++)
        if (choices[i] & ON_ANY)
            last_replays[events[i].allele->variant] = i;
    int32_t group = NOBODY;
    for (size_t i = cluster->first; i < cluster->end; i++) {
        vm_variant *variant = owner(problem, events[i].allele);
        if (choices[i] & ON_ANY) {
            variant->group = group = group == NOBODY ? variant->site : group;
            replay(variant, &events[i], choices[i]);
            reach = MAX(reach, last_replays[events[i].allele->variant]);
        }
        if (choices[i] & ENDS_GROUP && i >= reach)
            group = NOBODY;
    }
}

static void name_cluster(const vm_solver *self, vm_problem *problem, const vm_cluster *cluster) {
    const vm_event *events = self->events.list.data;
    for (size_t i = cluster->first; i < cluster->end; i++) {
        vm_variant *variant = owner(problem, events[i].allele);
        variant->cluster = owner(problem, events[cluster->first].allele)->site;
        variant->crowded |= events[i].crowded;
        variant->unproven = cluster->dropped || (variant->crowded && cluster->has_loss);
        variant->by_pairing = cluster->by_pairing;
    }
}

/* Whether the allele's variant is unmatched, and needs no other allele to match. */
static bool is_free(const vm_problem *problem, const vm_allele *allele) {
    const vm_variant *variant = owner(problem, allele);
    return variant->group == NOBODY && (by_alleles(problem) || variant->allele_count == 1);
}

/* Those that were chosen, and then any that a search short of room or width passed over. */
static void apply_pairs(const vm_solver *self, vm_problem *problem) {
    const vm_event *events = self->events.list.data;
    for (size_t i = 0; i < self->events.list.count; i++) {
        bool by_pairing = owner(problem, events[i].allele)->by_pairing;
        if (events[i].pair &&
            (by_pairing ? events[i].pair->assured : self->choices.data[i] & PAIRED))
            vm_match_pair(problem, events[i].pair);
    }
    for (size_t i = 0; i < self->pairs.list.count; i++) {
        const vm_pair *pair = &self->pairs.list.data[i];
        if (is_free(problem, pair->alleles[VM_TRUTH]) && is_free(problem, pair->alleles[VM_QUERY]))
            vm_match_pair(problem, pair);
    }
}

static vm_status make_choices(vm_solver *self, const vm_problem *problem) {
    TRY(vm_list_events(&self->events, problem, &self->pairs));
    TRY(sweep_narrowly(self, problem));
    vm_loss loss_to_end = {0};
    for (size_t i = self->clusters.count; i-- > 0;) {
        loss_to_end = loss_add(loss_to_end, self->clusters.data[i].loss);
        TRY(settle_doubt(self, problem, i, &loss_to_end));
    }
    return VM_OK;
}

static vm_status search(vm_solver *self, vm_problem *problem) {
    TRY(vm_find_pairs(&self->pairs, problem));
    TRY(make_choices(self, problem));
    TRY(RESERVE(self->last_replays, problem->variants.count));
    for (size_t i = 0; i < self->clusters.count; i++) {
        name_cluster(self, problem, &self->clusters.data[i]);
        if (!self->clusters.data[i].by_pairing)
            apply_replays(self, problem, &self->clusters.data[i]);
    }
    TRY(vm_match_twins(&self->twins, problem));
    apply_pairs(self, problem);
    return VM_OK;
}

/* Nothing can score more than everything. A cluster is then a run of overlapping records. */
static vm_status match_all_twins(vm_solver *self, vm_problem *problem) {
    int32_t cluster = NOBODY;
    int64_t high = -1;
    for (size_t i = 0; i < problem->variants.count; i++) {
        vm_variant *variant = &problem->variants.data[i];
        variant->cluster = cluster = variant->low > high ? variant->site : cluster;
        variant->by_pairing = true;
        high = MAX(high, variant->high);
    }
    return vm_match_twins(&self->twins, problem);
}

static bool has_both_sides(const vm_problem *problem) {
    for (size_t i = 1; i < problem->variants.count; i++)
        if (problem->variants.data[i].side != problem->variants.data[0].side)
            return true;
    return false;
}

vm_status vm_solve(vm_solver *self, vm_problem *problem) {
    if (!has_both_sides(problem))
        return VM_OK;
    bool all_twins;
    TRY(vm_find_overlaps(&self->overlaps, problem));
    TRY(vm_find_twins(&self->twins, problem, &all_twins));
    return all_twins ? match_all_twins(self, problem) : search(self, problem);
}

void vm_free_solver(vm_solver *self) {
    vm_free_overlaps(&self->overlaps);
    vm_free_twins(&self->twins);
    vm_free_pairs(&self->pairs);
    vm_free_events(&self->events);
    vm_free_sweep(&self->sweep);
    free(self->clusters.data);
    free(self->choices.data);
    free(self->last_replays.data);
    free(self->starts_cluster.data);
}
