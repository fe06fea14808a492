#include "vcf/alts.h"

static vm_text in_upper_case(vm_alleles *self, vm_text allele) {
    if (!vm_is_sequence(allele))
        return allele;
    char *copy = self->bases.data + self->bases.count;
    for (size_t i = 0; i < allele.length; i++)
        copy[i] = allele.start[i] & ~0x20;
    self->bases.count += allele.length;
    return (vm_text){copy, allele.length};
}

vm_status vm_read_alleles(vm_alleles *self, const vm_columns *line) {
    TRY(RESERVE(self->bases, line->ref.length + line->alts.length));
    TRY(RESERVE(self->list, line->alts.length + 2));
    self->bases.count = self->list.count = 0;
    self->list.data[self->list.count++] = in_upper_case(self, line->ref);
    for (vm_text rest = text_is_missing(line->alts) ? NO_TEXT : line->alts; rest.start;)
        self->list.data[self->list.count++] = in_upper_case(self, text_next(&rest, ','));
    return VM_OK;
}

void vm_free_alleles(vm_alleles *self) {
    free(self->list.data);
    free(self->bases.data);
}

vm_variant_type vm_type_of(vm_text ref, vm_text alt) {
    vm_alt_class class = vm_classify_alt(alt);
    if (class != ALT_SEQUENCE)
        return class == ALT_SYMBOLIC ? VM_TYPE_SYMBOLIC : VM_TYPE_NO_SEQUENCE;
    vm_edit edit = vm_trim(0, ref, alt, 0);
    if (edit_growth(&edit) == 0)
        return !edit.length ? VM_TYPE_NO_SEQUENCE : edit.length == 1 ? VM_TYPE_SNP : VM_TYPE_MNP;
    if (edit.start == edit.end)
        return VM_TYPE_INSERTION;
    return edit.length ? VM_TYPE_COMPLEX : VM_TYPE_DELETION;
}

vm_variant_type vm_join_types(vm_variant_type a, vm_variant_type b) {
    if (a == b || a == VM_TYPE_NO_SEQUENCE || b == VM_TYPE_NO_SEQUENCE)
        return MIN(a, b);
    return a == VM_TYPE_SYMBOLIC || b == VM_TYPE_SYMBOLIC ? VM_TYPE_SYMBOLIC : VM_TYPE_MIXED;
}
