/* Which length differences the events ahead can still repay on one haplotype. A track alone must
 * count on every allele ahead. A haplotype also knows which records are on it already, and that
 * each of the others gives it one allele at most. */
#ifndef VM_OUTLOOK_H
#define VM_OUTLOOK_H

#include "match/events.h"

/* What the alleles ahead of a variant that has a slot can add to each side's lead. */
typedef struct {
    int slot;
    int64_t most[2];
    uint64_t gains[2]; /* a bit for each number of bases, if `most` is below 64 */
} vm_offer;

/* Set `open` to 0 before a sweep. */
typedef struct {
    uint32_t open; /* a bit for each slot that has a holder */
    const vm_variant *holders[SLOT_COUNT];
    vm_offer offers[SLOT_COUNT];
    int offer_count;
    int64_t others[2]; /* the most that all other alleles ahead can add */
} vm_outlook;

/* Looks past an event. It must be shown every event of a sweep, in order. */
void vm_look_past(vm_outlook *outlook, const vm_problem *problem, const vm_event *event);

/* Whether the truth's lead in length can become 0 without the variants of the `spent` slots. */
bool vm_can_repay(const vm_outlook *outlook, int64_t lead, uint32_t spent);

#endif
