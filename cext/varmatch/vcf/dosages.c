#include "dosages.h"

#include "vcf/alleles.h"

/* Moving an indel rotates its bases, which leaves their sum as it is. */
static uint64_t edit_key(const vm_allele_walk *walk) {
    vm_edit edit = vm_current_edit(walk);
    if (!edit_is_indel(&edit))
        return vm_mix_bytes(vm_mix((uint64_t)edit.start << 32 | (uint64_t)edit.end, 0), edit.bases,
                            (size_t)edit.length);
    const char *bases =
        edit.length ? edit.bases : walk->ref.start + (edit.start - walk->record->position);
    uint64_t sum = 0;
    for (int32_t i = 0; i < abs(edit_growth(&edit)); i++)
        sum += vm_mix(vm_mix(!edit.length, (uint64_t)bases[i] << 1), 0);
    return sum;
}

int64_t vm_list_alts(const vm_calls *calls, int32_t ploidy, vm_called_alt *alts) {
    int64_t count = 0;
    for (int64_t i = 0; i < calls->count; i++) {
        vm_allele_walk walk;
        for (vm_walk_alleles(&walk, calls, &calls->records[i]); vm_next_allele(&walk); count++)
            if (alts)
                alts[count] =
                    (vm_called_alt){edit_key(&walk), (int32_t)i, vm_dosage(&walk, ploidy)};
    }
    return count;
}
