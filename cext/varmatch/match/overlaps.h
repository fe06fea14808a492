/* What the records of one file leave open, or rule out, for the others that they overlap. */
#ifndef VM_OVERLAPS_H
#define VM_OVERLAPS_H

#include "match/problem.h"

/* One copy of an allele, to be put on a haplotype. */
typedef struct {
    vm_allele *allele;
    int32_t set;         /* of overlapping variants; until those are known, the side */
    uint16_t haplotypes; /* a bit for each that it may be on */
    uint8_t placed;      /* the one that it is on, counted from 1 */
} vm_copy;

/* Zero-initialise, and release with vm_free_overlaps. */
typedef struct {
    ARRAY(vm_copy) copies;
    ARRAY(int32_t) parents; /* union-find over the variants */
} vm_overlaps;

/* Sets each allele's `movable`, and each variant's `may_be_single`, `clashes` and `fit`. */
MUST_CHECK vm_status vm_find_overlaps(vm_overlaps *overlaps, vm_problem *problem);

void vm_free_overlaps(vm_overlaps *overlaps);

#endif
