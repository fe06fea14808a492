/* Hashes that are equal for records that say the same. */
#include "normalize/shift.h"
#include "rewrite.h"

static uint64_t mix_text(uint64_t hash, vm_text text) {
    return vm_mix_bytes(vm_mix(hash, text.length), text.start, text.length);
}

static uint64_t written_key(const vm_allele_walk *walk) {
    return mix_text(mix_text(vm_mix(1, (uint64_t)walk->record->position), walk->ref), walk->alt);
}

void vm_call_keys(const vm_calls *calls, const vm_sequences *sequences, int32_t zygosity,
                  uint64_t *keys) {
    for (int64_t i = 0; i < calls->count; i++) {
        const vm_record *record = &calls->records[i];
        const char *contig =
            sequences ? sequences->bases + sequences->offsets[record->contig] : NULL;
        uint64_t alleles = 0; /* a sum, so that their order plays no part */
        vm_allele_walk walk;
        for (vm_walk_alleles(&walk, calls, record); vm_next_allele(&walk);) {
            vm_edit edit = vm_current_edit(&walk);
            uint64_t dosage =
                zygosity && is_polyploid(record) ? (uint64_t)vm_count_copies(&walk) : 0;
            alleles +=
                vm_mix(contig ? vm_aligned_key(&edit, contig, 0) : written_key(&walk), dosage);
        }
        bool is_homozygous = zygosity && record->genotype[0] == record->genotype[1];
        keys[i] = vm_mix(vm_mix(alleles, 0), (uint64_t)record->contig << 1 | is_homozygous);
    }
}

void vm_field_keys(const vm_calls *calls, int32_t first, int32_t last, uint64_t *keys) {
    for (int64_t i = 0; i < calls->count; i++) {
        vm_text fields[VM_FIELDS];
        record_fields(calls, &calls->records[i], last + 1, fields);
        keys[i] = 1;
        for (int32_t field = first; field <= last; field++)
            keys[i] = mix_text(keys[i], fields[field]);
    }
}
