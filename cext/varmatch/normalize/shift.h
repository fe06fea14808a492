/* Left-aligning: where else in a repeat an indel may sit and spell the same. */
#ifndef VM_SHIFT_H
#define VM_SHIFT_H

#include "vcf/alleles.h"

/* A base of an allele that is continued to the left by the bases before `place`. With `reduces`,
 * their ambiguity codes read as N, the only one that VCF has. */
static inline char continued_base(const char *place, const char *allele, int64_t index,
                                  bool reduces) {
    if (index >= 0)
        return allele[index];
    return reduces && !is_definite(place[index]) ? 'N' : place[index];
}

/* How many of their last bases two alleles share when continued so, up to `most`. That many can be
 * cut off both, which is all there is to moving left. */
static inline int64_t shared_ending(const char *place, vm_text a, vm_text b, int64_t most,
                                    bool reduces) {
    int64_t count = 0;
    while (count < most &&
           continued_base(place, a.start, (int64_t)a.length - 1 - count, reduces) ==
               continued_base(place, b.start, (int64_t)b.length - 1 - count, reduces))
        count++;
    return count;
}

/* How far left an edit can move, up to `most`. `place` points at its start in the reference. */
static inline int32_t room_left(const vm_edit *edit, const char *place, int32_t most) {
    vm_text ref = {place, (size_t)(edit->end - edit->start)},
            alt = {edit->bases, (size_t)edit->length};
    return edit_is_indel(edit) ? (int32_t)shared_ending(place, ref, alt, most, false) : 0;
}

/* The edit as far left as it goes without starting before `limit`. Inserted bases rotate through
 * the contig's, so they are then to be read with edit_base. */
static inline vm_edit vm_left_aligned(vm_edit edit, const char *contig, int32_t limit) {
    int32_t shift = room_left(&edit, contig + edit.start, edit.start - limit);
    edit.start -= shift;
    edit.end -= shift;
    edit.rotated = (uint16_t)MIN(shift, edit.length); /* at most VM_MAX_ALLELE */
    return edit;
}

static inline char edit_base(const vm_edit *edit, const char *contig, int32_t index) {
    return continued_base(contig + edit->start + edit->rotated, edit->bases, index - edit->rotated,
                          false);
}

static inline bool vm_same_edit(const vm_edit *a, const vm_edit *b, const char *contig) {
    bool same = a->start == b->start && a->end == b->end && a->length == b->length;
    for (int32_t i = 0; same && i < a->length; i++)
        same = edit_base(a, contig, i) == edit_base(b, contig, i);
    return same;
}

/* Whether each edit, on its own, makes the same sequence of the contig. */
static inline bool vm_spell_alike(const vm_edit *a, const vm_edit *b, const char *contig) {
    const vm_edit *left = a->start <= b->start ? a : b, *right = left == a ? b : a;
    if (a->length != b->length || edit_growth(a) != edit_growth(b))
        return false;
    vm_edit moved = vm_left_aligned(*right, contig, left->start);
    return vm_same_edit(left, &moved, contig);
}

/* A hash of the edit, left-aligned no further than `limit`. */
static inline uint64_t vm_aligned_key(const vm_edit *edit, const char *contig, int32_t limit) {
    vm_edit moved = vm_left_aligned(*edit, contig, limit);
    uint64_t hash = vm_mix(vm_mix(1, (uint64_t)moved.start), (uint64_t)moved.end);
    for (int32_t i = 0; i < moved.length; i++)
        hash = vm_mix(hash, (uint8_t)edit_base(&moved, contig, i));
    return hash;
}

/* How far left of its trimmed place an indel may sit within its own REF, after the first base. */
static inline int32_t slack_in(int32_t position, vm_text ref, const vm_edit *edit) {
    int32_t prefix = edit->start - position;
    return room_left(edit, ref.start + prefix, MIN(prefix - 1, UINT16_MAX));
}

static inline int32_t vm_slack(const vm_allele_walk *walk, const vm_edit *edit) {
    return slack_in(walk->record->position, walk->ref, edit);
}

/* The edit so many bases to the left, within its slack, where its ALT has the bases. */
static inline vm_edit vm_shifted(vm_edit edit, int32_t shift) {
    edit.bases -= shift;
    edit.start -= shift;
    edit.end -= shift;
    return edit;
}

/* All the places within its slack, in the doubled coordinates of edit_low and edit_high. */
typedef struct {
    int64_t low, high;
    int64_t first_high; /* where the leftmost place ends */
} vm_span;

static inline bool spans_meet(vm_span a, vm_span b) {
    return a.low <= b.high && b.low <= a.high;
}

static inline vm_span join_spans(vm_span a, vm_span b) {
    return (vm_span){MIN(a.low, b.low), MAX(a.high, b.high), MAX(a.first_high, b.first_high)};
}

static inline vm_span span_of(int64_t position, vm_text ref, vm_text alt) {
    vm_edit edit = vm_trim((int32_t)position, ref, alt, 0);
    int64_t slack = 2 * (int64_t)slack_in((int32_t)position, ref, &edit);
    return (vm_span){edit_low(&edit) - slack, edit_high(&edit), edit_high(&edit) - slack};
}

#endif
