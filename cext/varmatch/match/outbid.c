#include "match/outbid.h"

#include <math.h>

/* A cluster is matched again at no more thresholds than this, which share one budget. */
enum { MOST_THRESHOLDS = 16 };
enum { FILTERED, PASSING };

/* One cluster's turn. */
typedef struct {
    vm_rematch *room;
    vm_solver *solver;
    vm_problem *problem;
    const vm_member *first, *end;
    int32_t block; /* its first site */
} turn;

static const vm_site *member_site(const turn *self, const vm_member *member) {
    return &self->problem->batch->sites.data[member->site];
}

static double score_of(const vm_batch *batch, int32_t call) {
    double score = batch->calls[VM_QUERY]->records[call].score;
    return isnan(score) ? -INFINITY : score;
}

static bool has_match(const vm_verdict *verdict) {
    return verdict->matched & 1 || verdict->outbid;
}

static int compare_scores(const void *a, const void *b) {
    return COMPARE(*(const double *)a, *(const double *)b);
}

/* Lists the matched calls' scores in order. Returns the best score of a passing call that could
 * gain: one without a match, or any beside truth that needs only one of its ALTs. */
static double survey(const turn *self, bool *has_passing) {
    const vm_batch *batch = self->problem->batch;
    vm_rematch *room = self->room;
    double best = -INFINITY, best_unmatched = -INFINITY;
    bool offers_choice = false;
    room->scores[FILTERED].count = room->scores[PASSING].count = 0;
    for (const vm_member *member = self->first; member < self->end; member++) {
        const vm_site *site = member_site(self, member);
        const vm_verdict *verdict = site_verdict(batch, site);
        const int16_t *genotype = site_record(batch, site)->genotype;
        if (site->side == VM_TRUTH) {
            offers_choice |= genotype[0] == VM_LISTED ||
                             (genotype[0] != genotype[1] && MIN(genotype[0], genotype[1]) > 0);
            continue;
        }
        double score = score_of(batch, site->record);
        if (has_match(verdict))
            room->scores[verdict->passes].data[room->scores[verdict->passes].count++] = score;
        else if (verdict->passes)
            best_unmatched = MAX(best_unmatched, score);
        best = verdict->passes ? MAX(best, score) : best;
        *has_passing |= verdict->passes;
    }
    for (int kind = FILTERED; kind <= PASSING; kind++)
        vm_sort(room->scores[kind].data, room->scores[kind].count, sizeof(double), compare_scores);
    return offers_choice && batch->options->modes[0] & VM_ALLELES_ONLY ? best : best_unmatched;
}

/* Matches the truth with the passing calls, or with those that score above a threshold. A tie
 * keeps what was matched before. */
static vm_status match_again(const turn *self, const double *threshold) {
    vm_problem *problem = self->problem;
    const vm_batch *batch = problem->batch;
    size_t count = 0;
    for (const vm_member *member = self->first; member < self->end; member++) {
        const vm_site *site = member_site(self, member);
        if (site->side == VM_TRUTH || (site_verdict(batch, site)->passes &&
                                       (!threshold || score_of(batch, site->record) > *threshold)))
            self->room->sites.data[count++] = member->site;
    }
    TRY(vm_load_problem(problem, self->room->sites.data, count, batch->options->modes[0]));
    for (size_t i = 0; i < count; i++)
        problem->variants.data[i].preferred =
            has_match(variant_verdict(problem, &problem->variants.data[i]));
    problem->budget /= threshold ? MOST_THRESHOLDS : 1;
    return vm_solve(self->solver, problem);
}

static vm_regroup *group_of(const turn *self, const vm_variant *variant) {
    return &self->room->groups.data[variant->group - self->block];
}

static void gather_groups(const turn *self) {
    const vm_variant *first = self->problem->variants.data;
    const vm_variant *end = first + self->problem->variants.count;
    for (const vm_variant *variant = first; variant < end; variant++)
        self->room->groups.data[variant->site - self->block] = (vm_regroup){0};
    for (const vm_variant *variant = first; variant < end; variant++) {
        if (variant->group == NOBODY || variant->side == VM_TRUTH)
            continue;
        vm_regroup *group = group_of(self, variant);
        group->was_outbid |= !(variant_verdict(self->problem, variant)->matched & 1);
        if (!group->worst || variant->score < group->worst->score)
            group->worst = variant;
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

static bool gains(const turn *self, const vm_variant *variant, const vm_verdict *verdict) {
    if (!has_match(verdict) || variant->side == VM_QUERY)
        return !has_match(verdict);
    const vm_regroup *group = group_of(self, variant);
    return !verdict->passes ||
           ((group->was_outbid || offers_each_alt(self->problem, variant)) &&
            group->worst->score > score_of(self->problem->batch, verdict->scorer));
}

static void record_gains(const turn *self, const double *threshold) {
    const vm_problem *problem = self->problem;
    gather_groups(self);
    for (size_t i = 0; i < problem->variants.count; i++) {
        const vm_variant *variant = &problem->variants.data[i];
        vm_verdict *verdict = variant_verdict(problem, variant);
        verdict->unproven |= !threshold && variant->unproven;
        if (variant->group == NOBODY || !gains(self, variant, verdict))
            continue;
        const vm_variant *worst = group_of(self, variant)->worst;
        if (!verdict->outbid) {
            verdict->outbid = threshold ? VM_OUTBID_BY_SCORE : VM_OUTBID_BY_FILTERED;
            verdict->rival = threshold ? *threshold : filtered_rival(self, worst->score);
        }
        if (variant->side == VM_TRUTH) {
            verdict->passes = true;
            verdict->scorer = variant_site(problem, worst)->record;
        }
    }
}

static vm_status rematch_cluster(const turn *self) {
    bool has_passing = false;
    double best = survey(self, &has_passing);
    if (self->room->scores[FILTERED].count && has_passing) {
        TRY(match_again(self, NULL));
        record_gains(self, NULL);
        best = survey(self, &has_passing);
    }
    double *scores = self->room->scores[PASSING].data;
    size_t count = 0;
    for (size_t i = 0; i < self->room->scores[PASSING].count && scores[i] < best; i++)
        if (!count || scores[i] > scores[count - 1])
            scores[count++] = scores[i];
    size_t tries = MIN(count, MOST_THRESHOLDS);
    for (size_t i = 1; i <= tries; i++) {
        const double *threshold = &scores[i * count / tries - 1];
        TRY(match_again(self, threshold));
        record_gains(self, threshold);
    }
    return VM_OK;
}

static int compare_members(const void *first, const void *second) {
    const vm_member *a = first, *b = second;
    return a->cluster != b->cluster ? COMPARE(a->cluster, b->cluster) : COMPARE(a->site, b->site);
}

static vm_status list_members(vm_rematch *room, const vm_batch *batch, int32_t first,
                              size_t count) {
    TRY(RESERVE(room->members, count));
    TRY(RESERVE(room->sites, count));
    TRY(RESERVE(room->groups, count));
    TRY(RESERVE(room->scores[FILTERED], count));
    TRY(RESERVE(room->scores[PASSING], count));
    for (int32_t site = first; site < first + (int32_t)count; site++)
        room->members.data[site - first] =
            (vm_member){site_verdict(batch, &batch->sites.data[site])->cluster, site};
    vm_sort(room->members.data, count, sizeof(vm_member), compare_members);
    return VM_OK;
}

vm_status vm_find_outbid(vm_rematch *room, vm_solver *solver, vm_problem *problem, int32_t first,
                         int32_t last) {
    TRY(list_members(room, problem->batch, first, (size_t)(last - first)));
    const vm_member *limit = room->members.data + (last - first);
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
    free(room->groups.data);
    free(room->scores[FILTERED].data);
    free(room->scores[PASSING].data);
}
