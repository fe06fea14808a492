/* Each record's extent, type and zygosity, and whether its REF is the reference's. */
#include "input.h"
#include "vcf/align.h"
#include "vcf/alleles.h"

static bool is_purine(char base) {
    return base == 'A' || base == 'G';
}

static uint16_t substitution_trait(char ref, char alt) {
    if (ref == alt || !is_definite(ref) || !is_definite(alt))
        return 0;
    return is_purine(ref) == is_purine(alt) ? VM_TI : VM_TV;
}

/* The three size classes of a kind are neighbouring bits. */
static uint16_t size_trait(vm_trait smallest, size_t bases) {
    return bases ? (uint16_t)(VM_INDEL | smallest << ((bases > 5) + (bases > 15))) : 0;
}

static vm_status add_allele_traits(vm_alignment *alignment, vm_text ref, vm_text alt,
                                   uint16_t *traits) {
    if (ref.length == 1 && alt.length == 1) {
        *traits |= substitution_trait(*ref.start, *alt.start);
        return VM_OK;
    }
    TRY(vm_align(alignment, ref, alt));
    size_t substituted = 0, inserted = 0, deleted = 0;
    for (size_t i = 0; i < alignment->steps.count; i++) {
        uint8_t step = alignment->steps.data[i];
        if (step == STEP_PAIR) {
            substituted += *ref.start != *alt.start;
            *traits |= substitution_trait(*ref.start, *alt.start);
        }
        inserted += step == STEP_INSERT;
        deleted += step == STEP_DELETE;
        ref.start += step != STEP_INSERT;
        alt.start += step != STEP_DELETE;
    }
    *traits |= substituted ? size_trait(VM_C1_5, inserted + deleted)
                           : size_trait(VM_I1_5, inserted) | size_trait(VM_D1_5, deleted);
    return VM_OK;
}

static uint16_t zygosity(const int16_t genotype[2]) {
    if (genotype[0] == VM_LISTED)
        return 0;
    if (genotype[0] == genotype[1])
        return VM_HOMALT;
    return genotype[0] > 0 && genotype[1] > 0 ? VM_HETALT : VM_HET;
}

static void widen_extent(vm_shape *shape, const vm_edit *edit, int64_t contig_length) {
    bool inserts = edit->start == edit->end;
    shape->start = MIN(shape->start, MAX(0, edit->start - inserts));
    shape->end = MAX(shape->end, edit->end + (inserts && edit->end < contig_length));
    shape->only_inserts &= inserts;
    if (abs(edit_growth(edit)) > abs(shape->length_change))
        shape->length_change = (int16_t)edit_growth(edit);
}

static vm_status describe(const vm_calls *calls, const vm_record *record,
                          const vm_sequences *sequences, vm_alignment *alignment, vm_shape *shape,
                          uint64_t *digests) {
    const int64_t *offset = &sequences->offsets[record->contig];
    int64_t contig_length = offset[1] - offset[0];
    uint16_t zygosity_trait = zygosity(record->genotype);
    *shape = (vm_shape){.start = INT32_MAX, .traits = zygosity_trait, .only_inserts = true};
    vm_allele_walk walk;
    for (vm_walk_alleles(&walk, calls, record); vm_next_allele(&walk);) {
        vm_edit edit = vm_current_edit(&walk);
        vm_text ref = {walk.ref.start + (edit.start - record->position),
                       (size_t)(edit.end - edit.start)};
        vm_text alt = {edit.bases, (size_t)edit.length};
        TRY(add_allele_traits(alignment, ref, alt, &shape->traits));
        widen_extent(shape, &edit, contig_length);
        if (digests) {
            uint64_t place = vm_mix((uint64_t)edit.start << 32 | (uint64_t)edit.end, 0);
            digests[record->contig] +=
                vm_mix_bytes(vm_mix(place, zygosity_trait), alt.start, alt.length);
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

void vm_measure_contigs(const vm_sequences *sequences, int32_t count, int64_t *spans) {
    for (int32_t contig = 0; contig < count; contig++) {
        int64_t start = sequences->offsets[contig], end = sequences->offsets[contig + 1];
        while (start < end && sequences->bases[start] == 'N')
            start++;
        while (start < end && sequences->bases[end - 1] == 'N')
            end--;
        spans[contig] = end - start;
    }
}
