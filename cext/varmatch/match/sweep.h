/* The search through one cluster: every partial matching advances one event at a time, those with
 * the same future merge, and the cluster ends where the only one left is in sync. */
#ifndef VM_SWEEP_H
#define VM_SWEEP_H

#include "match/tracks.h"

/* What a matching does with an event. The low bits are the haplotypes that replay it. */
enum { LEFT_OUT, ON_FIRST, ON_SECOND, ON_BOTH, PAIRED, CHOICE_MASK = 7 };
enum { ENDS_GROUP = 8, STEP_BITS = 4 };

typedef struct {
    vm_loss loss;
    uint8_t slots[SLOT_COUNT];
    int32_t tracks[2];
    uint32_t step;     /* its parent's index, above the choice that led here */
    uint32_t overhang; /* on both haplotypes together */
    uint8_t sides;     /* a bit for each side with a record in the open group; see sweep.c */
    uint8_t halves;    /* records with one copy or allele replayed, and one still owed */
    uint8_t in_use;    /* slots that are not 0 */
} vm_state;

typedef struct {
    size_t first; /* the event to start at, in sync */
    size_t width; /* the most states to keep */
    int64_t budget;
    const vm_loss *bound; /* if given, states that lose more are of no interest */
    const bool *may_end;  /* if given, the cluster ends only before events marked in it */
} vm_sweep_plan;

typedef struct {
    size_t first, end; /* its events */
    vm_loss loss;
    vm_loss doubt; /* the least loss among states dropped for want of width */
    bool dropped;
    bool finished;
    bool by_pairing; /* pairing lost less than the search, and stands in its place */
    bool has_loss;   /* something is unmatched between its start and the end of the block */
} vm_cluster;

/* Zero-initialise, and release with vm_free_sweep. */
typedef struct {
    vm_tracks tracks;
    ARRAY(vm_state) now, next;
    vm_table index;        /* of `next` */
    ARRAY(uint32_t) steps; /* of every kept state, layer after layer */
    ARRAY(size_t) layers;  /* where each begins in `steps` */
    int64_t work;          /* spent by the last sweep */
} vm_sweep;

/* With no bound and enough budget, the cluster is always finished. */
MUST_CHECK vm_status vm_run_sweep(vm_sweep *sweep, const vm_problem *problem,
                                  const vm_events *events, vm_sweep_plan plan, vm_cluster *cluster);

/* Writes the choices of the cluster just finished, by event. */
void vm_read_choices(const vm_sweep *sweep, const vm_cluster *cluster, uint8_t *choices);

void vm_free_sweep(vm_sweep *sweep);

#endif
