/* Aligns one trimmed allele with the reference bases that it replaces. */
#ifndef VM_ALIGN_H
#define VM_ALIGN_H

#include "util/text.h"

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

MUST_CHECK vm_status vm_edit_distance(vm_alignment *scratch, vm_text ref, vm_text alt,
                                      int32_t *distance);

void vm_free_alignment(vm_alignment *alignment);

#endif
