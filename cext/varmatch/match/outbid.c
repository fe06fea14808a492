#include "match/outbid.h"

/* A cluster is matched again at no more thresholds than this, which share one budget. */
enum { MOST_THRESHOLDS = 16 };
enum { FILTERED, PASSING };

/* One cluster's turn. */
typedef struct {
    vm_rematch *room;
    vm_solver *solver;
    vm_problem *problem;
    const vm_cluster_site *first, *end;
    int32_t block; /* its first site */
} turn;

static const vm_site *member_site(const turn *self, const vm_cluster_site *member) {
    return &self->problem->batch->sites.data[member->site];
}

static double score_of(const vm_batch *batch, int32_t call) {
    return ranked_score(&batch->calls[VM_QUERY]->records[call]);
}

static bool has_match(const vm_verdict *verdict) {
    return verdict->matched & 1 || verdict->outbid;
}

static int compare_scores(const void *a, const void *b) {
    return COMPARE(*(const double *)a, *(const double *)b);
}

/* Lists the scores in order, and returns the worst of a passing call that has a match. */
static double survey(const turn *self) {
    const vm_batch *batch = self->problem->batch;
    vm_rematch *room = self->room;
    double worst = INFINITY;
    room->scores[FILTERED].count = room->scores[PASSING].count = 0;
    for (const vm_cluster_site *member = self->first; member < self->end; member++) {
        const vm_site *site = member_site(self, member);
        const vm_verdict *verdict = site_verdict(batch, site);
        if (site->side == VM_TRUTH || !(verdict->passes || has_match(verdict)))
            continue;
        double score = score_of(batch, site->record);
        room->scores[verdict->passes].data[room->scores[verdict->passes].count++] = score;
        if (verdict->passes && has_match(verdict))
            worst = MIN(worst, score);
    }
    for (int kind = FILTERED; kind <= PASSING; kind++)
        vm_sort(room->scores[kind].data, room->scores[kind].count, sizeof(double), compare_scores);
    return worst;
}

/* Whether the passing calls, or those above a threshold, are known to match a record. */
static bool is_found(const turn *self, const vm_variant *variant, const double *threshold) {
    const vm_verdict *verdict = variant_verdict(self->problem, variant);
    if (!has_match(verdict) || variant->side == VM_QUERY)
        return has_match(verdict);
    return verdict->passes &&
           (!threshold || score_of(self->problem->batch, verdict->scorer) > *threshold);
}

/* Matches the truth with the passing calls, or with those that score above a threshold. There a
 * tie keeps what was matched before; without one, ties fall as they do with --pass-only. */
static vm_status match_again(const turn *self, const double *threshold) {
    vm_problem *problem = self->problem;
    const vm_batch *batch = problem->batch;
    size_t count = 0;
    for (const vm_cluster_site *member = self->first; member < self->end; member++) {
        const vm_site *site = member_site(self, member);
        if (site->side == VM_TRUTH || (site_verdict(batch, site)->passes &&
                                       (!threshold || score_of(batch, site->record) > *threshold)))
            self->room->sites.data[count++] = member->site;
    }
    TRY(vm_load_problem(problem, self->room->sites.data, count, batch->options->modes[0]));
    for (size_t i = 0; threshold && i < count; i++)
        problem->variants.data[i].preferred = is_found(self, &problem->variants.data[i], threshold);
    problem->budget /= threshold ? MOST_THRESHOLDS : 1;
    return vm_solve(self->solver, problem);
}

static const vm_variant **worst_of(const turn *self, const vm_variant *variant) {
    return &self->room->worst.data[variant->group - self->block];
}

static void find_worst_calls(const turn *self) {
    const vm_variant *first = self->problem->variants.data;
    const vm_variant *end = first + self->problem->variants.count;
    for (const vm_variant *variant = first; variant < end; variant++)
        self->room->worst.data[variant->site - self->block] = NULL;
    for (const vm_variant *variant = first; variant < end; variant++) {
        if (variant->group == NOBODY || variant->side == VM_TRUTH)
            continue;
        const vm_variant **worst = worst_of(self, variant);
        if (!*worst || variant->score < (*worst)->score)
            *worst = variant;
    }
}

/* The best filtered call below a score. If there is none, only the filters free a call that has
 * that score, and no threshold does. */
static double filtered_rival(const turn *self, double score) {
    const double *scores = self->room->scores[FILTERED].data;
    size_t below = 0;
    for (size_t end = self->room->scores[FILTERED].count; below < end;) {
        size_t middle = (below + end) / 2;
        if (scores[middle] < score)
            below = middle + 1;
        else
            end = middle;
    }
    return below ? scores[below - 1] : score;
}

static void gain(const turn *self, const vm_variant *variant, const double *threshold) {
    vm_verdict *verdict = variant_verdict(self->problem, variant);
    const vm_variant *worst = *worst_of(self, variant);
    if (!verdict->outbid) {
        verdict->outbid = threshold ? VM_OUTBID_BY_SCORE : VM_OUTBID_BY_FILTERED;
        verdict->rival = threshold ? *threshold : filtered_rival(self, worst->score);
    }
    if (variant->side == VM_TRUTH) {
        verdict->passes = true;
        verdict->scorer = variant_site(self->problem, worst)->record;
    }
}

/* Truth that the new matching leaves out is lost there, or one call could count for two. */
static void lose(const turn *self, vm_verdict *truth, const double *threshold) {
    truth->passes = threshold != NULL;
    for (const vm_cluster_site *member = self->first; threshold && member < self->end; member++) {
        const vm_site *site = member_site(self, member);
        if (site->side == VM_QUERY && score_of(self->problem->batch, site->record) == *threshold)
            truth->scorer = site->record;
    }
}

static void record_changes(const turn *self, const double *threshold) {
    const vm_problem *problem = self->problem;
    find_worst_calls(self);
    for (size_t i = 0; i < problem->variants.count; i++) {
        const vm_variant *variant = &problem->variants.data[i];
        vm_verdict *verdict = variant_verdict(problem, variant);
        bool was_found = is_found(self, variant, threshold);
        verdict->unproven |= !threshold && variant->unproven;
        if (variant->group != NOBODY && !was_found)
            gain(self, variant, threshold);
        if (variant->group == NOBODY && was_found && variant->side == VM_TRUTH &&
            !variant->unproven)
            lose(self, verdict, threshold);
    }
}

static vm_status rematch_cluster(const turn *self) {
    double worst = survey(self);
    if (self->room->scores[FILTERED].count && self->room->scores[PASSING].count) {
        TRY(match_again(self, NULL));
        record_changes(self, NULL);
        worst = survey(self);
    }
    /* Leaving out calls that match nothing frees nothing, and nor does leaving out all. */
    double *scores = self->room->scores[PASSING].data;
    size_t count = 0;
    for (size_t i = 0; i + 1 < self->room->scores[PASSING].count; i++)
        if (scores[i] >= worst && scores[i] < scores[i + 1])
            scores[count++] = scores[i];
    size_t tries = MIN(count, MOST_THRESHOLDS);
    for (size_t i = 1; i <= tries; i++) {
        const double *threshold = &scores[i * count / tries - 1];
        TRY(match_again(self, threshold));
        record_changes(self, threshold);
    }
    return VM_OK;
}

static int compare_members(const void *first, const void *second) {
    const vm_cluster_site *a = first, *b = second;
    return a->cluster != b->cluster ? COMPARE(a->cluster, b->cluster) : COMPARE(a->site, b->site);
}

static vm_status list_members(vm_rematch *room, const vm_batch *batch, int32_t first,
                              size_t count) {
    TRY(RESERVE(room->members, count));
    TRY(RESERVE(room->sites, count));
    TRY(RESERVE(room->worst, count));
    TRY(RESERVE(room->scores[FILTERED], count));
    TRY(RESERVE(room->scores[PASSING], count));
    for (int32_t site = first; site < first + (int32_t)count; site++)
        room->members.data[site - first] =
            (vm_cluster_site){site_verdict(batch, &batch->sites.data[site])->cluster, site};
    vm_sort(room->members.data, count, sizeof(vm_cluster_site), compare_members);
    return VM_OK;
}

vm_status vm_find_outbid(vm_rematch *room, vm_solver *solver, vm_problem *problem, int32_t first,
                         int32_t last) {
    TRY(list_members(room, problem->batch, first, (size_t)(last - first)));
    const vm_cluster_site *limit = room->members.data + (last - first);
    turn self = {room, solver, problem, room->members.data, room->members.data, first};
    for (; self.first < limit; self.first = self.end) {
        while (self.end < limit && self.end->cluster == self.first->cluster)
            self.end++;
        if (self.end - self.first > 2)
            TRY(rematch_cluster(&self));
    }
    return VM_OK;
}

void vm_free_rematch(vm_rematch *room) {
    free(room->members.data);
    free(room->sites.data);
    free(room->worst.data);
    free(room->scores[FILTERED].data);
    free(room->scores[PASSING].data);
}
