/* Sorts the calls of both sides so that those written alike come together. */
#ifndef VM_ALIKE_H
#define VM_ALIKE_H

#include "match/problem.h"

/* A record's alleles when twins are sought, and one of them when pairs are. */
typedef struct {
    const vm_allele *alleles;
    int32_t count;
    vm_variant *variant;
    uint64_t key;  /* equal for calls that spell the same */
    uint8_t worth; /* of two copies, the one worth more is paired first */
    bool taken;
} vm_sorted_call;

/* Calls that are written alike: the truth's are first..query, and the query's are query..end. */
typedef struct {
    vm_sorted_call *first, *query, *end;
} vm_alike;

/* With all the variant's alleles. In allele modes, copies may differ in dosage and so in cost. */
static inline vm_sorted_call call_of(const vm_problem *problem, vm_variant *variant) {
    int further_copies = 0;
    for (int32_t i = 0; problem->mode & VM_EDIT_COST && i < variant->allele_count; i++)
        further_copies += variant->alleles[i].dosage - 1;
    return (vm_sorted_call){.alleles = variant->alleles,
                            .count = variant->allele_count,
                            .variant = variant,
                            .worth = (uint8_t)(2 * further_copies + variant->preferred)};
}

/* 0 for calls that have as many copies of the same alleles at the same places. */
int vm_compare_writing(const vm_sorted_call *a, const vm_sorted_call *b);

/* Equal calls come together: the truth's and then the query's, each with the best first. */
void vm_sort_calls(vm_sorted_call *calls, size_t count);

/* The run of sorted calls that starts at `first`. */
vm_alike vm_find_alike(vm_sorted_call *first, const vm_sorted_call *limit);

#endif
