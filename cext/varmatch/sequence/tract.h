/* A tract: the records that lie near enough to bear on each other's score, and the memory that one
 * thread scores them in. */
#ifndef VM_TRACT_H
#define VM_TRACT_H

#include "sequence/changes.h"
#include "vcf/distance.h"

enum { MOST_HAPLOTYPES = 32 };

/* The steps that one distance may take, unless the budget is larger. */
enum { STEPS_TO_MEASURE = 20000000, HOPELESS_SHARE = 20 };

typedef struct {
    int64_t low, high;   /* where its changes may sit, as edit_low and edit_high have it */
    int64_t first, last; /* the same in bases, widened by their repeats and a margin */
    int32_t record;
    int32_t change, change_count;
    int32_t copy, copy_count;
    uint8_t side;
    bool is_matched;
    bool is_crowded; /* another call of its side may collide with it */
    bool is_rough;   /* the cost of a change is only a bound */
    bool yields;     /* it is haploid, and so may stay off a haplotype that has no room for it */
} vm_call;

/* A change, once for each haplotype that has it. Copies of one change are neighbours. */
typedef struct {
    int32_t call, change;
} vm_copy;

enum { LEFT_OUT = -1, UNPLACED = -2 };

/* A reading of a window is a place for each copy. */
typedef struct {
    int16_t haplotype;
    uint16_t shift;
} vm_place;

/* What a reading costs, most important first. */
typedef struct {
    int64_t skips; /* copies that collide with an earlier one on their haplotype */
    int64_t errors;
} vm_cost;

static inline int compare_costs(vm_cost a, vm_cost b) {
    return a.skips != b.skips ? COMPARE(a.skips, b.skips) : COMPARE(a.errors, b.errors);
}

/* Calls that are scored together. */
typedef struct {
    int32_t call, call_end;
    int32_t copy, copy_end;
    int32_t start, end;         /* on the reference */
    vm_cost cost;               /* of the reading in `best` */
    int64_t edits, indel_bases; /* of each call's largest change, summed */
    bool is_matched, is_assessed, is_joined, is_proven;
    bool has_rough_call[2];
    bool is_rough; /* some distance or cut was too much work to find exactly */
} vm_window;

/* A copy in its place. */
typedef struct {
    const vm_change *change;
    int32_t start, end;
    int32_t offset; /* of its bases in the haplotype, once spelt */
    int32_t copy;
    uint8_t side;
    bool is_paired; /* it is skipped, and so is an equal one of the other side */
} vm_placed;

typedef ARRAY(vm_placed) vm_placed_list;

/* One side's haplotype from the start of a window. */
typedef struct {
    ARRAY(char) bases;
    vm_placed_list applied;
    int32_t end;         /* how far it has consumed the reference */
    int64_t least, most; /* what the copies that are not applied yet may add to its length */
    bool is_waiting;     /* one of those has a place that the search chose */
} vm_haplotype;

/* A state of the search: a place for one more copy than its parent has. */
typedef struct {
    vm_cost bound;
    uint64_t future; /* states with the same one, unless it is 0, have the same endings */
    int32_t parent;
    vm_place place;
} vm_state;

/* A point between edits: its offset in the truth's haplotype, the query's and the reference. */
enum { REFERENCE = 2 };
typedef struct {
    int32_t offsets[3];
    int32_t applied[2]; /* how many edits of each side lie before it */
} vm_cut;

typedef struct {
    float credit;
    int32_t opposite; /* the largest copy of the other side in its stretch, or -1 */
    int32_t stretch[2];
} vm_copy_credit;

typedef struct {
    const vm_scorer *options;
    const vm_scored_side *sides[2];
    vm_contig contig;
    int haplotypes;
    int filter;
    bool needs_second_look;
    bool
        is_second_look; /* the records that were set aside are left out, and only credit can rise */
    ARRAY(vm_call) calls; /* by low */
    ARRAY(vm_change) changes;
    ARRAY(vm_copy) copies;
    ARRAY(vm_place) places; /* of each copy, in the reading in hand */
    ARRAY(vm_place) best;
    ARRAY(vm_place) kept; /* `best`, while a join is tried */
    ARRAY(vm_window) windows;
    vm_haplotype spelt[2];
    vm_placed_list skipped;
    ARRAY(int32_t) open; /* the copies that have a choice of places */
    ARRAY(vm_state) states;
    ARRAY(vm_cut) cuts;
    ARRAY(vm_copy_credit) credits; /* of each copy */
    ARRAY(float) least_credits;    /* of each change */
    vm_ruler ruler;
} vm_tract;

static inline vm_change *change_of(const vm_tract *tract, int32_t copy) {
    return &tract->changes.data[tract->copies.data[copy].change];
}

static inline vm_call *call_of(const vm_tract *tract, int32_t copy) {
    return &tract->calls.data[tract->copies.data[copy].call];
}

static inline const vm_verdict *verdict_of(const vm_tract *tract, const vm_call *call) {
    return &tract->sides[call->side]->verdicts[call->record];
}

static inline vm_score *score_of(const vm_tract *tract, const vm_call *call) {
    return &tract->sides[call->side]->scores[call->record];
}

/* A false call must not cost the right ones under it their credit. */
static inline void set_aside(vm_tract *tract, const vm_call *call) {
    score_of(tract, call)->set_aside |= (uint8_t)(1 << tract->filter);
    tract->needs_second_look = true;
}

/* In allele modes, any of a record's ALTs will do. */
static inline bool has_spare_changes(const vm_tract *tract, const vm_call *call) {
    return tract->options->alleles_only && call->change_count > 1;
}

static inline int64_t steps_to_measure(const vm_tract *tract) {
    return MAX(STEPS_TO_MEASURE, tract->options->budget);
}

/* A change that was too much work to measure is so again, unless the other side has its like. */
MUST_CHECK static inline vm_status measure(vm_tract *tract, vm_window *window, vm_text a, vm_text b,
                                           int64_t *distance) {
    bool is_hopeless = window->has_rough_call[VM_TRUTH] != window->has_rough_call[VM_QUERY];
    int64_t steps = steps_to_measure(tract) / (is_hopeless ? HOPELESS_SHARE : 1);
    return vm_distance(&tract->ruler, a, b, steps, distance, &window->is_rough);
}

/* Loads records first[side] up to last[side], with the matcher's reading as `best`. */
MUST_CHECK vm_status vm_load_tract(vm_tract *tract, const int64_t first[2], const int64_t last[2]);

/* How many bases of the reference from `start` to `end` are not in one tandem repeat. */
int32_t vm_unique_bases(const vm_tract *tract, int32_t start, int32_t end, int64_t longest_period);

void vm_free_tract(vm_tract *tract);

#endif
