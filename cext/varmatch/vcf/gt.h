/* The parser of GT values. */
#ifndef VM_GT_H
#define VM_GT_H

#include "scan.h"
#include "util/text.h"

typedef struct {
    vm_text rest;
    int64_t alt_count;
    int32_t allele; /* the one in hand; VM_NO_ALLELE if it is missing or at fault */
    char mark;      /* the phase mark before it, or 0. From VCF 4.4 on, the first may have one */
    vm_skip fault;  /* the first so far; VM_SKIP_REASONS if there is none */
} vm_gt;

static inline bool is_phase_mark(char letter) {
    return letter == '/' || letter == '|';
}

/* For a record with so many ALTs. An empty text has no alleles. */
static inline vm_gt open_gt(vm_text text, int64_t alt_count) {
    return (vm_gt){.rest = text, .alt_count = alt_count, .fault = VM_SKIP_REASONS};
}

static inline bool gt_is_sound(const vm_gt *gt) {
    return gt->fault == VM_SKIP_REASONS;
}

static inline bool next_gt_allele(vm_gt *gt) {
    if (!gt->rest.length)
        return false;
    const char *at = gt->rest.start, *end = at + gt->rest.length;
    gt->mark = is_phase_mark(*at) ? *at++ : 0;
    vm_text value = {at, 0};
    while (at < end && !is_phase_mark(*at))
        at++;
    value.length = (size_t)(at - value.start);
    gt->rest = (vm_text){at, (size_t)(end - at)};
    int64_t number = text_to_count(value);
    bool is_known = number >= 0 && number <= gt->alt_count;
    gt->allele = is_known ? (int32_t)number : VM_NO_ALLELE;
    if (!is_known && gt_is_sound(gt) && !text_equals(value, TEXT(".")))
        gt->fault = number < 0 ? VM_SKIP_MALFORMED_GENOTYPE : VM_SKIP_BAD_GENOTYPE;
    return true;
}

#endif
