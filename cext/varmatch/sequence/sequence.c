/* Cuts a batch into tracts, and scores those on the thread pool. */
#include "sequence/windows.h"
#include "util/pool.h"

enum { TRACTS_PER_TASK = 16 };

typedef struct {
    int64_t records[2]; /* the first of each side */
} border;

typedef struct {
    const vm_sequences *sequences;
    const vm_scored_side *sides[2];
    int32_t *group_ends;
    ARRAY(border) borders; /* of each tract, and past the last */
    vm_tract *tracts;      /* one for each thread */
} batch;

static void find_group_ends(batch *self) {
    for (int side = 0; side < 2; side++) {
        const vm_scored_side *own = self->sides[side];
        for (int64_t i = 0; i < own->calls->count; i++) {
            if (own->verdicts[i].matched & 1) {
                int32_t *end = &self->group_ends[own->verdicts[i].group];
                const vm_record *record = &own->calls->records[i];
                *end = MAX(*end, record->position + (int32_t)record->ref_length);
            }
        }
    }
}

/* The last position at which another record is in the same tract. */
static int64_t reach_of(const batch *self, int side, int64_t index) {
    const vm_scored_side *own = self->sides[side];
    int64_t reach = vm_reach(own->calls, &own->calls->records[index], self->sequences);
    const vm_verdict *verdict = &own->verdicts[index];
    return verdict->matched & 1 ? MAX(reach, self->group_ends[verdict->group]) : reach;
}

static vm_status cut_tracts(batch *self) {
    const vm_calls *calls[2] = {self->sides[0]->calls, self->sides[1]->calls};
    int64_t reach = -1;
    for (border next = {{0, 0}};;) {
        int64_t places[2] = {INT64_MAX, INT64_MAX};
        for (int side = 0; side < 2; side++) {
            if (next.records[side] < calls[side]->count) {
                const vm_record *record = &calls[side]->records[next.records[side]];
                places[side] = (int64_t)record->contig << 32 | record->position;
            }
        }
        int side = places[1] < places[0];
        if (places[side] > reach) {
            TRY(RESERVE(self->borders, self->borders.count + 1));
            self->borders.data[self->borders.count++] = next;
        }
        if (places[side] == INT64_MAX)
            return VM_OK;
        int64_t own = (places[side] >> 32 << 32) + reach_of(self, side, next.records[side]++);
        reach = MAX(reach, own);
    }
}

static vm_status score_filter(const batch *self, vm_tract *tract, const int64_t first[2],
                              const int64_t last[2]) {
    for (int look = 0; look == 0 || (look == 1 && tract->needs_second_look); look++) {
        tract->is_second_look = look;
        TRY(vm_load_tract(tract, first, last));
        TRY(vm_score_tract(tract, self->group_ends));
    }
    return VM_OK;
}

static vm_status score_tract(const batch *self, vm_tract *tract, const border *from) {
    const int64_t *first = from->records, *last = from[1].records;
    int lead = first[VM_TRUTH] == last[VM_TRUTH];
    tract->contig =
        contig_of(self->sequences, self->sides[lead]->calls->records[first[lead]].contig);
    bool all_pass = true;
    for (int64_t i = first[VM_QUERY]; i < last[VM_QUERY]; i++)
        all_pass &= (self->sides[VM_QUERY]->calls->records[i].flags & VM_PASSES) != 0;
    for (tract->filter = VM_ALL_CALLS; tract->filter <= !all_pass; tract->filter++)
        TRY(score_filter(self, tract, first, last));
    for (int side = 0; all_pass && side < 2; side++) {
        for (int64_t i = first[side]; i < last[side]; i++) {
            vm_credit *filters = self->sides[side]->scores[i].filters;
            filters[VM_PASSING_CALLS] = filters[VM_ALL_CALLS];
        }
    }
    return VM_OK;
}

static vm_status score_task(void *context, int worker, size_t task) {
    const batch *self = context;
    size_t end = MIN((task + 1) * TRACTS_PER_TASK, self->borders.count - 1);
    for (size_t i = task * TRACTS_PER_TASK; i < end; i++)
        TRY(score_tract(self, &self->tracts[worker], &self->borders.data[i]));
    return VM_OK;
}

static vm_status score_batch(batch *self, const vm_scorer *options) {
    if (!self->group_ends || !self->tracts)
        return VM_NO_MEMORY;
    for (int worker = 0; worker < options->threads; worker++)
        self->tracts[worker] =
            (vm_tract){.options = options, .sides = {self->sides[0], self->sides[1]}};
    find_group_ends(self);
    TRY(cut_tracts(self));
    size_t tasks = (self->borders.count - 1 + TRACTS_PER_TASK - 1) / TRACTS_PER_TASK;
    return vm_run_tasks(score_task, self, tasks, options->threads);
}

int vm_score_sequences(const vm_scorer *options, const vm_sequences *sequences,
                       const vm_scored_side *truth, const vm_scored_side *query) {
    size_t records = (size_t)(truth->calls->count + query->calls->count);
    batch self = {.sequences = sequences,
                  .sides = {truth, query},
                  .group_ends = calloc(records + 1, sizeof(int32_t)),
                  .tracts = calloc((size_t)options->threads, sizeof(vm_tract))};
    vm_status status = score_batch(&self, options);
    for (int worker = 0; self.tracts && worker < options->threads; worker++)
        vm_free_tract(&self.tracts[worker]);
    free(self.tracts);
    free(self.group_ends);
    free(self.borders.data);
    return status;
}

int64_t vm_list_edits(const vm_calls *calls, const vm_score *scores, int32_t *rows) {
    int64_t count = 0;
    for (int64_t i = 0; i < calls->count; i++) {
        const vm_score *score = &scores[i];
        const int32_t *all = score->filters[VM_ALL_CALLS].edits;
        const int32_t *passing = score->filters[VM_PASSING_CALLS].edits;
        int32_t column[] = {calls->records[i].contig,
                            score->anchor,
                            score->unproven_end,
                            all[0],
                            all[1],
                            all[2],
                            passing[0],
                            passing[1],
                            passing[2]};
        if (!(score->unproven_end | all[0] | all[1] | passing[0] | passing[1]))
            continue;
        for (size_t row = 0; row < sizeof column / sizeof *column; row++)
            rows[(int64_t)row * calls->count + count] = column[row];
        count++;
    }
    return count;
}
