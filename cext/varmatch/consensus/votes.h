/* Sets of inputs, and the union-find that gathers records into variants. */
#ifndef VM_VOTES_H
#define VM_VOTES_H

#include "consensus.h"
#include "util/common.h"

static inline uint64_t input_bit(int input) {
    return UINT64_C(1) << input;
}

static inline int count_inputs(uint64_t inputs) {
    return __builtin_popcountll(inputs);
}

static inline int32_t first_of_variant(vm_vote *votes, int32_t place) {
    while (votes[place].variant != place)
        place = votes[place].variant = votes[votes[place].variant].variant;
    return place;
}

#endif
