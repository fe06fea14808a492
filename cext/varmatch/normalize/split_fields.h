/* Narrows a record's INFO and samples to one of its ALTs. */
#ifndef VM_SPLIT_FIELDS_H
#define VM_SPLIT_FIELDS_H

#include "vcf/columns.h"

/* Zero-initialise but for `numbers`, reuse, and release with vm_free_narrower. */
typedef struct {
    vm_text numbers; /* as in vm_normalizer */
    int64_t alt, allele_count;
    ARRAY(char) text;           /* the result */
    ARRAY(char) format_numbers; /* of each FORMAT key */
    bool values_lost;
    bool fault;
} vm_narrower;

/* Makes the line's columns from QUAL on. A bad genotype sets `fault`. */
MUST_CHECK vm_status vm_narrow(vm_narrower *narrower, const vm_columns *line, size_t alt,
                               size_t allele_count);

void vm_free_narrower(vm_narrower *narrower);

#endif
