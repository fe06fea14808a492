/* The best matching of all calls can give a right call's match to filtered or lower-scoring ones.
 * Matching a cluster again without those finds what the PASS rows and the curves must count. */
#ifndef VM_OUTBID_H
#define VM_OUTBID_H

#include "match/solve.h"

typedef struct {
    int32_t cluster, site;
} vm_cluster_site;

/* Zero-initialise, and release with vm_free_rematch. */
typedef struct {
    ARRAY(vm_cluster_site) members;  /* of the block, by cluster */
    ARRAY(int32_t) sites;            /* to load */
    ARRAY(const vm_variant *) worst; /* call of each new group, by site from the block's first */
    ARRAY(double) scores[2];         /* of a cluster's filtered matches and passing calls */
} vm_rematch;

/* Sets `outbid` and `rival` in sites first..last, whose verdicts are otherwise complete, and gives
 * their truth the `passes` and `scorer` of its better match. */
MUST_CHECK vm_status vm_find_outbid(vm_rematch *rematch, vm_solver *solver, vm_problem *problem,
                                    int32_t first, int32_t last);

void vm_free_rematch(vm_rematch *rematch);

#endif
