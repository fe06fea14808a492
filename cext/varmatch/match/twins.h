/* Twins are identical records of the two sides. They can be matched without search. */
#ifndef VM_TWINS_H
#define VM_TWINS_H

#include "match/alike.h"

/* What a variant is replayed over. */
typedef struct {
    vm_variant *variant;
    int64_t low, high;
} vm_extent;

/* Zero-initialise, and release with vm_free_twins. */
typedef struct {
    ARRAY(vm_sorted_call) calls;
    ARRAY(vm_extent) order;
} vm_twins;

/* Sets `twin`. `all_paired` says that every variant has one with the same readings. */
MUST_CHECK vm_status vm_find_twins(vm_twins *twins, vm_problem *problem, bool *all_paired);

/* Matches each variant that is `by_pairing` with its twin. */
MUST_CHECK vm_status vm_match_twins(vm_twins *twins, vm_problem *problem);

void vm_free_twins(vm_twins *twins);

#endif
