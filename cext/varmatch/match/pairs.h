/* A pair is two alleles that spell the same, and may match without being replayed because no
 * haplotype has room for one, or because each may have a haplotype to itself. */
#ifndef VM_PAIRS_H
#define VM_PAIRS_H

#include "match/alike.h"

typedef struct {
    const vm_allele *alleles[2]; /* of each side */
    bool assured;                /* no two such pairs share an allele */
} vm_pair;

/* Zero-initialise, and release with vm_free_pairs. */
typedef struct {
    ARRAY(vm_sorted_call) calls;
    ARRAY(vm_pair) list;
} vm_pairs;

/* Lists the pairs, and counts the assured ones of each variant. Twins must be known. */
MUST_CHECK vm_status vm_find_pairs(vm_pairs *pairs, vm_problem *problem);

/* Matches a pair's variants, unless both are matched already. */
void vm_match_pair(vm_problem *problem, const vm_pair *pair);

void vm_free_pairs(vm_pairs *pairs);

#endif
