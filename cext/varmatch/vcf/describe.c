/* Each record's extent, type and zygosity, and whether its REF is the reference's. */
#include "describe.h"
#include "vcf/align.h"
#include "vcf/gt.h"

/* The three size classes of a kind are neighbouring bits. */
static uint16_t size_trait(vm_trait smallest, size_t bases) {
    return bases ? (uint16_t)(VM_INDEL | smallest << ((bases > 5) + (bases > 15))) : 0;
}

static vm_status add_allele_traits(vm_alignment *alignment, vm_text ref, vm_edit edit,
                                   uint16_t *traits) {
    if (edit_is_snp(&edit)) {
        *traits |= substitution_trait(*ref.start, *edit.bases);
        return VM_OK;
    }
    TRY(vm_align(alignment, ref, (vm_text){edit.bases, (size_t)edit.length}));
    size_t substituted = 0, inserted = 0, deleted = 0;
    for (vm_change_walk walk = walk_changes(alignment, ref.start, edit);
         vm_next_change(&walk, false);) {
        if (edit_is_snp(&walk.edit)) {
            substituted++;
            *traits |= substitution_trait(*walk.ref.start, *walk.edit.bases);
        } else {
            inserted += (size_t)walk.edit.length;
            deleted += walk.ref.length;
        }
    }
    *traits |= substituted ? size_trait(VM_C1_5, inserted + deleted)
                           : size_trait(VM_I1_5, inserted) | size_trait(VM_D1_5, deleted);
    return VM_OK;
}

/* Any dosage of one ALT that leaves a haplotype without it is heterozygous. */
static uint16_t polyploid_zygosity(const vm_calls *calls, const vm_record *record) {
    vm_allele_walk walk;
    int alts = 0, ploidy = 0, dosage = 0;
    for (vm_walk_alleles(&walk, calls, record); vm_next_allele(&walk); alts++)
        dosage = vm_count_copies(&walk);
    for (vm_gt called = open_gt(walk.gt, VM_MAX_ALTS); next_gt_allele(&called);)
        ploidy++;
    return alts > 1 ? VM_HETALT : dosage == ploidy ? VM_HOMALT : VM_HET;
}

static uint16_t zygosity(const vm_calls *calls, const vm_record *record) {
    const int16_t *genotype = record->genotype;
    if (genotype[0] == VM_LISTED)
        return is_polyploid(record) ? polyploid_zygosity(calls, record) : 0;
    /* The three traits are neighbouring bits. A branch would mostly be guessed wrong. */
    bool are_equal = genotype[0] == genotype[1], are_alts = (genotype[0] > 0) & (genotype[1] > 0);
    return (uint16_t)(VM_HET << (are_equal + 2 * (are_alts & !are_equal)));
}

static vm_status describe(const vm_calls *calls, const vm_record *record,
                          const vm_sequences *sequences, vm_alignment *alignment, vm_shape *shape,
                          uint64_t *digests) {
    const int64_t *offset = &sequences->offsets[record->contig];
    int64_t contig_length = offset[1] - offset[0];
    uint16_t zygosity_trait = zygosity(calls, record);
    *shape = (vm_shape){.start = INT32_MAX, .traits = zygosity_trait, .only_inserts = true};
    vm_allele_walk walk;
    for (vm_walk_alleles(&walk, calls, record); vm_next_allele(&walk);) {
        vm_edit edit = vm_current_edit(&walk);
        vm_text ref = {walk.ref.start + (edit.start - record->position),
                       (size_t)(edit.end - edit.start)};
        TRY(add_allele_traits(alignment, ref, edit, &shape->traits));
        widen_extent(shape, &edit, contig_length);
        if (abs(edit_growth(&edit)) > abs(shape->length_change))
            shape->length_change = (int16_t)edit_growth(&edit);
        if (digests) {
            uint64_t place = vm_mix((uint64_t)edit.start << 32 | (uint64_t)edit.end, 0);
            uint64_t dosage = is_polyploid(record) && zygosity_trait != VM_HOMALT
                                  ? (uint64_t)vm_count_copies(&walk)
                                  : 0;
            digests[record->contig] += vm_mix_bytes(vm_mix(place, dosage << 16 | zygosity_trait),
                                                    edit.bases, (size_t)edit.length);
        }
    }
    shape->differs_from_reference =
        (int64_t)record->position + record->ref_length > contig_length ||
        (sequences->bases && ref_differs(walk.ref, sequences->bases + *offset + record->position));
    return VM_OK;
}

/* Records lie far apart in a sequence much larger than the cache. */
static void prefetch_reference(const vm_sequences *sequences, const vm_record *record) {
    const int64_t *offset = &sequences->offsets[record->contig];
    if (sequences->bases && record->position < offset[1] - offset[0])
        __builtin_prefetch(sequences->bases + *offset + record->position);
}

int vm_describe(const vm_calls *calls, const vm_sequences *sequences, vm_shape *shapes,
                uint64_t *digests) {
    enum { AHEAD = 16 };
    vm_alignment alignment = {0};
    vm_status status = VM_OK;
    for (int64_t i = 0; i < calls->count && status == VM_OK; i++) {
        if (i + AHEAD < calls->count)
            prefetch_reference(sequences, &calls->records[i + AHEAD]);
        status = describe(calls, &calls->records[i], sequences, &alignment, &shapes[i], digests);
    }
    vm_free_alignment(&alignment);
    return status;
}

int64_t vm_measure_span(const char *bases, int64_t length) {
    int64_t start = 0, end = length;
    while (start < end && bases[start] == 'N')
        start++;
    while (start < end && bases[end - 1] == 'N')
        end--;
    return end - start;
}
