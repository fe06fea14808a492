/* Decides what a record calls, from its REF, ALT and GT. */
#ifndef VM_GENOTYPE_H
#define VM_GENOTYPE_H

#include "tokenize.h"
#include "vcf/alleles.h"

typedef struct {
    int16_t alleles[2];
    bool phased;
    bool dropped; /* a symbolic or too long allele is called too, and asserts nothing */
    vm_skip skip; /* VM_SKIP_REASONS if the record is to be compared */
} vm_genotype;

/* `ref` and `alts` are upper-case. With `gt.start` NULL, every ALT is called. */
vm_genotype vm_read_genotype(vm_text ref, vm_text alts, vm_text gt, const vm_tokenizer *options);

#endif
