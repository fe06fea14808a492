/* The search through one cluster: every partial matching advances one event at a time, those with
 * the same future merge, and the cluster ends where the only one left is in sync. */
#ifndef VM_SWEEP_H
#define VM_SWEEP_H

#include "match/outlook.h"
#include "match/states.h"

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
    vm_outlook outlook; /* kept only for more than two haplotypes */
    vm_layer now, next;
    ARRAY(uint32_t) steps; /* of every kept state, layer after layer */
    ARRAY(size_t) layers;  /* where each begins in `steps` */
    int64_t work;          /* spent by the last sweep */
} vm_sweep;

/* With no bound and enough budget, the cluster is always finished. */
MUST_CHECK vm_status vm_run_sweep(vm_sweep *sweep, const vm_problem *problem,
                                  const vm_events *events, vm_sweep_plan plan, vm_cluster *cluster);

/* Writes the choices of the cluster just finished, by event. */
void vm_read_choices(const vm_sweep *sweep, const vm_cluster *cluster, uint16_t *choices);

void vm_free_sweep(vm_sweep *sweep);

#endif
