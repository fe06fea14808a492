/* One call of the matcher: both sides' records in one order, cut into independent blocks. */
#ifndef VM_BATCH_H
#define VM_BATCH_H

#include <math.h>

#include "match.h"
#include "normalize/shift.h"

enum { NOBODY = -1 };

/* Where a record can act, in the doubled coordinates of edit_low and edit_high. */
typedef struct {
    uint32_t low, high;
    int32_t contig;
    int32_t record;
    int32_t growth, shrinkage; /* the most that one of its alleles adds or removes */
    uint8_t side;
} vm_site;

typedef struct {
    const vm_matcher *options;
    const vm_sequences *sequences;
    const vm_calls *calls[2];
    vm_verdict *verdicts[2];
    const vm_replays *replays[2];
    ARRAY(vm_site) sites;  /* by contig, then low */
    ARRAY(int32_t) blocks; /* the first site of each block, and one past the last site */
} vm_batch;

static inline const vm_record *site_record(const vm_batch *batch, const vm_site *site) {
    return &batch->calls[site->side]->records[site->record];
}

static inline vm_verdict *site_verdict(const vm_batch *batch, const vm_site *site) {
    return &batch->verdicts[site->side][site->record];
}

static inline vm_replay *site_replays(const vm_batch *batch, const vm_site *site) {
    const vm_replays *replays = batch->replays[site->side];
    return replays->rows + (int64_t)site->record * replays->width;
}

/* A missing score is worse than any other. */
static inline double ranked_score(const vm_record *record) {
    return isnan(record->score) ? -INFINITY : record->score;
}

static inline const char *site_contig(const vm_batch *batch, const vm_site *site) {
    return batch->sequences->bases + batch->sequences->offsets[site->contig];
}

/* The current allele over all of REF, but for a first base that every called allele keeps. */
static inline vm_edit unpadded_edit(const vm_calls *calls, const vm_allele_walk *walk) {
    int padding = 1;
    vm_allele_walk each;
    for (vm_walk_alleles(&each, calls, walk->record); vm_next_allele(&each);)
        padding &= each.alt.start[0] == each.ref.start[0];
    return (vm_edit){.bases = walk->alt.start + padding,
                     .length = (int32_t)walk->alt.length - padding,
                     .start = walk->record->position + padding,
                     .end = walk->record->position + (int32_t)walk->ref.length,
                     .allele = walk->number};
}

/* The current allele at its rightmost place, and how far left of that it may sit. */
static inline vm_edit matched_edit(const vm_batch *batch, int side, const vm_allele_walk *walk,
                                   int32_t *slack) {
    bool whole = batch->options->whole_ref;
    vm_edit edit = whole ? unpadded_edit(batch->calls[side], walk) : vm_current_edit(walk);
    *slack = whole ? 0 : vm_slack(walk, &edit);
    return edit;
}

#endif
