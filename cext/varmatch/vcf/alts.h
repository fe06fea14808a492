/* A line's alleles as a list, and the type of each ALT. */
#ifndef VM_ALTS_H
#define VM_ALTS_H

#include "vcf/columns.h"

/* Zero-initialise, reuse, and release with vm_free_alleles. */
typedef struct {
    ARRAY(vm_text) list; /* REF, then the ALTs; sequences are in upper case */
    ARRAY(char) bases;
} vm_alleles;

MUST_CHECK vm_status vm_read_alleles(vm_alleles *alleles, const vm_columns *line);
void vm_free_alleles(vm_alleles *alleles);

vm_variant_type vm_type_of(vm_text ref, vm_text alt);

/* The type of two sets of ALTs together. */
vm_variant_type vm_join_types(vm_variant_type a, vm_variant_type b);

#endif
