/* Unit-cost edit distance. The work grows with the differences, and hardly with the lengths. */
#ifndef VM_DISTANCE_H
#define VM_DISTANCE_H

#include "util/text.h"

/* Zero-initialise, reuse, and free the rows' data. */
typedef struct {
    ARRAY(int32_t) rows;
    int64_t steps; /* taken so far; a step is one cell, a word of them, or 32 bases compared */
} vm_ruler;

/* A measurement stops, and gives more than `distance`, on passing either of these. */
typedef struct {
    int64_t distance;
    int64_t steps; /* of the ruler, in all */
} vm_limits;

enum { VM_ANY_DISTANCE = INT32_MAX };
#define VM_NO_LIMITS ((vm_limits){VM_ANY_DISTANCE, INT64_MAX})

size_t vm_shared_start(vm_text a, vm_text b);

/* The least distance of two sequences that begin with `a` and `b`, if the whole of the second is
 * from `least` to `most` bases longer than the whole of the first. */
MUST_CHECK vm_status vm_distance_so_far(vm_ruler *ruler, vm_text a, vm_text b, int64_t least,
                                        int64_t most, vm_limits limits, int64_t *distance);

MUST_CHECK vm_status vm_distance_within(vm_ruler *ruler, vm_text a, vm_text b, vm_limits limits,
                                        int64_t *distance);

/* If the exact distance takes over `steps`, this sets *is_rough and gives the cost of an alignment
 * found in linear time. */
MUST_CHECK vm_status vm_distance(vm_ruler *ruler, vm_text a, vm_text b, int64_t steps,
                                 int64_t *distance, bool *is_rough);

#endif
