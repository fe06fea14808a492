/* Matching without search. Twins are identical records of the two sides. A pair is two alleles that
 * spell the same, and may match without being replayed because no haplotype has room for one. */
#ifndef VM_TWINS_H
#define VM_TWINS_H

#include <stddef.h>

#include "match/problem.h"

/* A record's alleles when twins are sought, and one of them when pairs are. */
typedef struct {
    const vm_allele *alleles;
    int32_t count;
    vm_variant *variant;
    uint64_t key;  /* equal for calls that spell the same */
    uint8_t worth; /* of two copies, the one worth more is paired first */
    bool taken;
} vm_twin_call;

typedef struct {
    const vm_allele *alleles[2]; /* of each side */
    bool assured;                /* no two such pairs share an allele */
} vm_pair;

/* Zero-initialise, and release with vm_free_twins. */
typedef struct {
    ARRAY(vm_twin_call) calls;
    ARRAY(vm_pair) pairs;
    ARRAY(vm_variant *) order;
} vm_twins;

/* Sets `twin`. `all_paired` says that every variant has one with the same readings. */
MUST_CHECK vm_status vm_find_twins(vm_twins *twins, vm_problem *problem, bool *all_paired);

/* Lists the pairs, and counts the assured ones of each variant. */
MUST_CHECK vm_status vm_find_pairs(vm_twins *twins, vm_problem *problem);

/* Matches each variant that is `by_pairing` with its twin. */
MUST_CHECK vm_status vm_match_twins(vm_twins *twins, vm_problem *problem);

/* Matches a pair's variants, unless both are matched already. */
void vm_match_pair(vm_problem *problem, const vm_pair *pair);

void vm_free_twins(vm_twins *twins);

#endif
