/* Aligns one trimmed allele with the reference bases that it replaces. */
#ifndef VM_ALIGN_H
#define VM_ALIGN_H

#include "vcf/alleles.h"

enum { STEP_PAIR, STEP_INSERT, STEP_DELETE };

/* Zero-initialise, reuse, and release with vm_free_alignment. */
typedef struct {
    ARRAY(uint8_t) steps; /* the result, left to right */
    ARRAY(uint8_t) trace;
    ARRAY(int32_t) rows;
} vm_alignment;

/* hap.py's rule, which decides what is a SNP and what an indel: a global alignment with match 1,
 * mismatch -4 and gaps costing 6 + length; if either side is under two bases, pairs from the left
 * and one gap. */
MUST_CHECK vm_status vm_align(vm_alignment *alignment, vm_text ref, vm_text alt);

/* vcfeval's rule: a global alignment in which a mismatch costs 1, and a gap 1 + its length. */
MUST_CHECK vm_status vm_align_as_vcfeval(vm_alignment *alignment, vm_text ref, vm_text alt);

/* Walks the differences that an alignment shows. */
typedef struct {
    const uint8_t *step, *end;
    vm_text ref;  /* the bases that the change in hand replaces */
    vm_edit edit; /* that change */
} vm_change_walk;

/* `whole` has been aligned with the bases at `ref`. */
static inline vm_change_walk walk_changes(const vm_alignment *alignment, const char *ref,
                                          vm_edit whole) {
    const uint8_t *steps = alignment->steps.data;
    whole.length = 0;
    whole.end = whole.start;
    return (vm_change_walk){steps, steps + alignment->steps.count, {ref, 0}, whole};
}

/* Goes to the next mismatch or gap. With `joins_gaps`, an insertion and a deletion that touch are
 * one change. */
bool vm_next_change(vm_change_walk *walk, bool joins_gaps);

void vm_free_alignment(vm_alignment *alignment);

#endif
