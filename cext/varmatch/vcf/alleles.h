/* A record's called alleles, as edits of the reference. */
#ifndef VM_ALLELES_H
#define VM_ALLELES_H

#include "util/text.h"

/* Replaces reference[start..end) with `bases`. */
typedef struct {
    const char *bases;
    int32_t length;
    int32_t start, end;
    int16_t allele;
} vm_edit;

/* Doubled coordinates: 2p is the joint before base p, and 2p + 1 the base. An edit occupies
 * low..high inclusive, and two edits collide exactly where those ranges meet. */
static inline int64_t edit_low(const vm_edit *edit) {
    return 2 * (int64_t)edit->start + (edit->start < edit->end);
}

static inline int64_t edit_high(const vm_edit *edit) {
    return 2 * (int64_t)edit->end - (edit->start < edit->end);
}

static inline int32_t edit_growth(const vm_edit *edit) {
    return edit->length - (edit->end - edit->start);
}

/* Drops the shared prefix, then the shared suffix, so that an indel stays after its anchor. */
static inline vm_edit vm_trim(int32_t position, vm_text ref, vm_text alt, int16_t allele) {
    size_t shorter = MIN(ref.length, alt.length), prefix = 0, suffix = 0;
    while (prefix < shorter && ref.start[prefix] == alt.start[prefix])
        prefix++;
    while (prefix + suffix < shorter &&
           ref.start[ref.length - 1 - suffix] == alt.start[alt.length - 1 - suffix])
        suffix++;
    return (vm_edit){.bases = alt.start + prefix,
                     .length = (int32_t)(alt.length - prefix - suffix),
                     .start = position + (int32_t)prefix,
                     .end = position + (int32_t)(ref.length - suffix),
                     .allele = allele};
}

static inline bool is_definite(char base) {
    return base == 'A' || base == 'C' || base == 'G' || base == 'T';
}

/* Files reduce ambiguity codes in different ways, so only a definite base of REF can be wrong. */
static inline bool ref_differs(vm_text ref, const char *bases) {
    for (size_t i = 0; i < ref.length; i++)
        if (ref.start[i] != bases[i] && is_definite(ref.start[i]) &&
            (is_definite(bases[i]) || bases[i] == 'N'))
            return true;
    return false;
}

typedef enum { ALT_SEQUENCE, ALT_NOTHING, ALT_SYMBOLIC, ALT_MALFORMED } vm_alt_class;

bool vm_is_sequence(vm_text bases);
vm_alt_class vm_classify_alt(vm_text alt);

/* Cuts the next allele off a GT value. Returns its number, VM_NO_ALLELE for ".", or BAD_ALLELE. */
enum { BAD_ALLELE = -3 };
int64_t vm_next_gt_allele(vm_text *gt);

/* Walks the distinct ALTs with a sequence that a record calls. */
typedef struct {
    const vm_record *record;
    vm_text ref, alts, gt; /* `alts` holds those after the current one */
    vm_text alt;
    int16_t number;
} vm_allele_walk;

/* Whether a record that is not diploid calls this ALT. */
bool vm_is_listed(vm_text ref, vm_text alt, int16_t number, vm_text gt);

static inline void vm_walk_alleles(vm_allele_walk *walk, const vm_calls *calls,
                                   const vm_record *record) {
    vm_text fields[VM_GT + 1];
    record_fields(calls, record, VM_ALT + 1, fields);
    *walk = (vm_allele_walk){.record = record, .ref = fields[VM_REF], .alts = fields[VM_ALT]};
    if (record->genotype[0] == VM_LISTED) {
        record_fields(calls, record, VM_GT + 1, fields);
        walk->gt = fields[VM_GT];
    }
}

static inline bool vm_next_allele(vm_allele_walk *walk) {
    const int16_t *genotype = walk->record->genotype;
    while (walk->alts.start) {
        walk->alt = text_next(&walk->alts, ',');
        walk->number++;
        if (walk->number == genotype[0] || walk->number == genotype[1] ||
            (genotype[0] == VM_LISTED &&
             vm_is_listed(walk->ref, walk->alt, walk->number, walk->gt)))
            return true;
    }
    return false;
}

static inline vm_edit vm_current_edit(const vm_allele_walk *walk) {
    return vm_trim(walk->record->position, walk->ref, walk->alt, walk->number);
}

static inline bool edit_is_indel(const vm_edit *edit) {
    return !edit->length || edit->start == edit->end;
}

/* How far left of vm_current_edit an indel may sit: it must stay after REF's first base, and spell
 * the same ALT. */
static inline int32_t vm_slack(const vm_allele_walk *walk, const vm_edit *edit) {
    if (!edit_is_indel(edit))
        return 0;
    const char *longer = edit->length ? walk->alt.start : walk->ref.start;
    int32_t size = abs(edit_growth(edit)), last = edit->start - walk->record->position, at = last;
    while (at > 1 && last - at < UINT16_MAX && longer[at - 1] == longer[at - 1 + size])
        at--;
    return last - at;
}

/* The edit so many bases to the left, within its slack. */
static inline vm_edit vm_shifted(vm_edit edit, int32_t shift) {
    edit.bases -= shift;
    edit.start -= shift;
    edit.end -= shift;
    return edit;
}

#endif
