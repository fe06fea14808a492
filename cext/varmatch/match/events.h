/* A problem as the search reads it: an event for each place of each allele, and one for each pair,
 * in order along the reference. */
#ifndef VM_EVENTS_H
#define VM_EVENTS_H

#include "match/pairs.h"

/* What a matching gives up, most important first. Less is better. */
typedef struct {
    int64_t score;
    int64_t other_side;
    int32_t preferred;
    int32_t detours; /* from replaying each record once, where it is written */
    int64_t rank;    /* higher for calls that score better or come earlier */
} vm_loss;

static inline vm_loss loss_add(vm_loss a, vm_loss b) {
    return (vm_loss){a.score + b.score, a.other_side + b.other_side, a.preferred + b.preferred,
                     a.detours + b.detours, a.rank + b.rank};
}

/* Compares the parts that show in the counts, which are worth a wider search. */
static inline int loss_compare_counts(const vm_loss *a, const vm_loss *b) {
    if (a->score != b->score)
        return COMPARE(a->score, b->score);
    if (a->other_side != b->other_side)
        return COMPARE(a->other_side, b->other_side);
    return COMPARE(a->preferred, b->preferred);
}

static inline int loss_compare(const vm_loss *a, const vm_loss *b) {
    int order = loss_compare_counts(a, b);
    if (order)
        return order;
    return a->detours != b->detours ? COMPARE(a->detours, b->detours) : COMPARE(a->rank, b->rank);
}

/* A variant with several events has a slot in the search state, from its first to its last. A mark
 * there is a copy that is used, or in allele modes an ALT that is used and still has events. */
enum { SLOT_COUNT = 32, NO_SLOT = -1 };
enum {
    SLOT_MARKS = (1 << VM_MAX_PLOIDY) - 1,
    SLOT_REPLAYED = 1 << VM_MAX_PLOIDY,
    SLOT_PAIRED = 2 << VM_MAX_PLOIDY,
    SLOT_CLOSED = SLOT_MARKS | SLOT_REPLAYED, /* matched, with nothing more to give */
};

enum { NO_SIDE = 2 };

typedef struct {
    int64_t low;
    uint8_t side;        /* NO_SIDE for a pair */
    vm_edit edit;        /* at this place */
    int64_t catch_up[2]; /* the most that later events can lengthen each side against the other */
    vm_loss loss;        /* of leaving the variant out */
    const vm_allele *allele;
    const vm_pair *pair;
    int32_t lead; /* the first variant that it may pair with, or else its own */
    uint16_t shift;
    int8_t slots[2];    /* its variant's; a pair has one for each side */
    uint16_t marks[2];  /* what using the allele sets there */
    uint16_t all_marks; /* in genotype modes, those of all its variant's copies */
    uint8_t alts;       /* see offered_alts */
    uint8_t alts_ahead; /* the most of this event and later ones */
    bool may_be_single;
    bool last_place;    /* of its allele */
    bool last;          /* of its variant */
    bool last_chance;   /* a variant that has not begun by now is left out */
    uint8_t too_late;   /* that chance has passed; a pair has a bit for each side */
    bool crowded;       /* no slot was free, so the allele takes no part in the search */
    bool holds_cluster; /* a slot or an assured variant reaches past this event */
} vm_event;

/* What listing the events needs to remember of a variant. */
typedef struct {
    int64_t rank;
    int32_t lead;
    int32_t events_left;
    int8_t slot;
    uint16_t marks; /* in use */
    bool begun, too_late;
} vm_progress;

typedef struct {
    ARRAY(vm_event) list; /* followed by a marker whose `low` is the end of the block */
    ARRAY(vm_progress) variants;
    ARRAY(uint16_t) marks; /* of each allele */
    ARRAY(const vm_variant *) by_score;
} vm_events;

MUST_CHECK vm_status vm_list_events(vm_events *events, const vm_problem *problem,
                                    const vm_pairs *pairs);
void vm_free_events(vm_events *events);

#endif
