#include "match/verdicts.h"

#include <math.h>

typedef struct {
    uint32_t label;   /* 0 until the group is first seen */
    int32_t scorer;   /* plus one */
    uint16_t dosages; /* a bit for each plain_dosage that a member has */
    bool filtered;
} group;

/* The dosage of a record's one ALT; 0 if it has several, or does not say. */
static int plain_dosage(const vm_batch *batch, const vm_site *site) {
    const vm_record *record = site_record(batch, site);
    const int16_t *genotype = record->genotype;
    if (genotype[0] != genotype[1])
        return genotype[0] <= 0 || genotype[1] <= 0;
    if (!is_polyploid(record))
        return genotype[0] > 0 ? MAX(2, batch->options->ploidy) : 0;
    vm_allele_walk walk;
    vm_walk_alleles(&walk, batch->calls[site->side], record);
    int dosage = vm_next_allele(&walk) ? vm_count_copies(&walk) : 0;
    return vm_next_allele(&walk) ? 0 : MIN(dosage, VM_MAX_PLOIDY);
}

/* A missing score is worse than any other. */
static bool scores_worse(const vm_record *a, const vm_record *b) {
    return isnan(a->score) || a->score < b->score;
}

static void gather_groups(const vm_batch *batch, group *groups) {
    const vm_record *query = batch->calls[VM_QUERY]->records;
    uint32_t label = 0;
    for (size_t i = 0; i < batch->sites.count; i++) {
        const vm_site *site = &batch->sites.data[i];
        const vm_verdict *verdict = site_verdict(batch, site);
        group *own = &groups[verdict->group];
        if (i > 0 && site->contig != site[-1].contig)
            label = 0;
        if (!own->label)
            own->label = label = MAX(label, site->low / 2) + 1;
        own->dosages |= (uint16_t)(1 << plain_dosage(batch, site));
        if (site->side == VM_QUERY && verdict->matched & 1) {
            own->filtered |= !verdict->passes;
            if (!own->scorer || scores_worse(&query[site->record], &query[own->scorer - 1]))
                own->scorer = site->record + 1;
        }
    }
}

/* Allele modes do not search for genotypes, but these cases need no search. */
static bool genotypes_agree(const group *own) {
    return own->dosages > 1 && !(own->dosages & (own->dosages - 1));
}

static void spread_groups(const vm_batch *batch, const group *groups, int side) {
    for (int64_t i = 0; i < batch->calls[side]->count; i++) {
        vm_verdict *verdict = &batch->verdicts[side][i];
        const group *own = &groups[verdict->group];
        verdict->label = own->label;
        if (verdict->matched & 1 && genotypes_agree(own))
            verdict->kind = VM_GENOTYPE_MATCH;
        if (side == VM_TRUTH) {
            verdict->passes = !own->filtered;
            verdict->scorer = own->scorer - 1;
        }
    }
}

/* Orders places across contigs, with room for the distance between them. */
static int64_t place(const vm_record *record) {
    return (int64_t)record->contig << 33 | record->position;
}

static void find_local_matches(const vm_batch *batch, int side) {
    const vm_calls *own = batch->calls[side], *other = batch->calls[!side];
    int64_t distance = batch->options->local_distance, next = 0, furthest_end = INT64_MIN;
    for (int64_t i = 0; i < own->count; i++) {
        if (batch->verdicts[side][i].kind != VM_UNMATCHED)
            continue;
        int64_t start = place(&own->records[i]), end = start + own->records[i].ref_length;
        for (; next < other->count && place(&other->records[next]) <= start; next++)
            furthest_end =
                MAX(furthest_end, place(&other->records[next]) + other->records[next].ref_length);
        if (furthest_end > start - distance ||
            (next < other->count && place(&other->records[next]) < end + distance))
            batch->verdicts[side][i].kind = VM_LOCAL_MATCH;
    }
}

vm_status vm_finish_verdicts(const vm_batch *batch) {
    group *groups = calloc(batch->sites.count + 1, sizeof *groups);
    if (!groups)
        return VM_NO_MEMORY;
    gather_groups(batch, groups);
    for (int side = 0; side < 2; side++) {
        spread_groups(batch, groups, side);
        find_local_matches(batch, side);
    }
    free(groups);
    return VM_OK;
}
