/* Finds the best matching of a problem: a narrow sweep first, wider ones where doubt remains. */
#ifndef VM_SOLVE_H
#define VM_SOLVE_H

#include "match/overlaps.h"
#include "match/sweep.h"
#include "match/twins.h"

/* Zero-initialise, and release with vm_free_solver. */
typedef struct {
    vm_overlaps overlaps;
    vm_twins twins;
    vm_pairs pairs;
    vm_events events;
    vm_sweep sweep;
    ARRAY(vm_cluster) clusters;
    ARRAY(uint16_t) choices;    /* by event */
    ARRAY(size_t) last_replays; /* by variant: the last event at which it is replayed */
    ARRAY(bool) starts_cluster; /* by event, and true past the last */
} vm_solver;

/* Sets each variant's group, cluster, `replayed` and `unproven`. */
MUST_CHECK vm_status vm_solve(vm_solver *solver, vm_problem *problem);

void vm_free_solver(vm_solver *solver);

#endif
