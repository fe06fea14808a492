/* Indels that differ only in where they sit in a repeat of the reference. */
#ifndef VM_REPEATS_H
#define VM_REPEATS_H

#include "vcf/alleles.h"

/* A base of the edit once it is `shift` bases to the left: it rotates through the reference's. */
static inline char shifted_base(const vm_edit *edit, const char *contig, int32_t shift,
                                int32_t index) {
    return index < shift ? contig[edit->start - shift + index] : edit->bases[index - shift];
}

/* How far left an edit can move and spell the same, without starting before `limit`. */
static inline int32_t vm_room_left(const vm_edit *edit, const char *contig, int32_t limit) {
    int32_t shift = 0;
    for (; edit_is_indel(edit) && edit->start - shift > limit; shift++) {
        char last = edit->length ? shifted_base(edit, contig, shift, edit->length - 1)
                                 : contig[edit->end - shift - 1];
        if (contig[edit->start - shift - 1] != last)
            break;
    }
    return shift;
}

/* A hash of the edit, left-aligned no further than `limit`. */
static inline uint64_t vm_aligned_key(const vm_edit *edit, const char *contig, int32_t limit) {
    int32_t shift = vm_room_left(edit, contig, limit);
    uint64_t hash =
        vm_mix(vm_mix(1, (uint64_t)(edit->start - shift)), (uint64_t)(edit->end - shift));
    for (int32_t i = 0; i < edit->length; i++)
        hash = vm_mix(hash, (uint8_t)shifted_base(edit, contig, shift, i));
    return hash;
}

/* Whether each edit, on its own, makes the same sequence of the contig. */
static inline bool vm_spell_alike(const vm_edit *a, const vm_edit *b, const char *contig) {
    const vm_edit *left = a->start <= b->start ? a : b, *right = left == a ? b : a;
    int32_t shift = right->start - left->start;
    if (a->length != b->length || right->end - left->end != shift ||
        vm_room_left(right, contig, left->start) != shift)
        return false;
    for (int32_t i = 0; i < left->length; i++)
        if (left->bases[i] != shifted_base(right, contig, shift, i))
            return false;
    return true;
}

#endif
