/* Decides what a record calls, from its REF, ALT and GT. */
#ifndef VM_GENOTYPE_H
#define VM_GENOTYPE_H

#include "input.h"
#include "vcf/alleles.h"

typedef struct {
    int16_t alleles[2];
    bool phased;
    bool dropped; /* a symbolic or too long allele is called too, and asserts nothing */
    vm_skip skip; /* VM_SKIP_REASONS if the record is to be compared */
} vm_genotype;

/* Whether an ALT changes more than VM_MAX_ALLELE bases. */
static inline bool is_too_long(vm_text ref, vm_text alt) {
    if (ref.length <= VM_MAX_ALLELE && alt.length <= VM_MAX_ALLELE)
        return false;
    vm_edit edit = vm_trim(0, ref, alt, 0);
    return MAX(edit.length, edit.end - edit.start) > VM_MAX_ALLELE;
}

static inline bool has_too_many_alts(vm_text alts) {
    return alts.length >= VM_MAX_ALTS && text_nth(alts, ',', VM_MAX_ALTS).start;
}

/* From VCF 4.4 on, the first allele too may have a phase mark. */
static inline vm_text without_leading_mark(vm_text gt) {
    bool is_marked = gt.length > 1 && (gt.start[0] == '|' || gt.start[0] == '/');
    return is_marked ? (vm_text){gt.start + 1, gt.length - 1} : gt;
}

/* `ref` and `alts` are upper-case. With `gt.start` NULL, every ALT is called. */
vm_genotype vm_read_genotype(vm_text ref, vm_text alts, vm_text gt, const vm_tokenizer *options);

#endif
