/* All the places at which an allele may sit. */
#ifndef VM_SPAN_H
#define VM_SPAN_H

#include "vcf/alleles.h"

/* In the doubled coordinates of edit_low and edit_high. */
typedef struct {
    int64_t low, high;
    int64_t first_high; /* where the leftmost place ends */
} vm_span;

static inline bool spans_meet(vm_span a, vm_span b) {
    return a.low <= b.high && b.low <= a.high;
}

static inline vm_span join_spans(vm_span a, vm_span b) {
    return (vm_span){MIN(a.low, b.low), MAX(a.high, b.high), MAX(a.first_high, b.first_high)};
}

static inline vm_span current_span(const vm_allele_walk *walk) {
    vm_edit edit = vm_current_edit(walk);
    int64_t slack = 2 * (int64_t)vm_slack(walk, &edit);
    return (vm_span){edit_low(&edit) - slack, edit_high(&edit), edit_high(&edit) - slack};
}

static inline vm_span span_of(int64_t position, vm_text ref, vm_text alt) {
    vm_record record = {.position = (int32_t)position};
    return current_span(&(vm_allele_walk){.record = &record, .ref = ref, .alt = alt});
}

#endif
