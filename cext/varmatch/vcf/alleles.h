/* A record's called alleles, as edits of the reference. */
#ifndef VM_ALLELES_H
#define VM_ALLELES_H

#include "scan.h"
#include "util/text.h"

/* Replaces reference[start..end) with `bases`. */
typedef struct {
    const char *bases;
    int32_t length;
    int32_t start, end;
    int16_t allele;
    uint16_t rotated; /* 0 but for the edits of vm_left_aligned */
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

static inline bool edit_is_indel(const vm_edit *edit) {
    return !edit->length || edit->start == edit->end;
}

static inline bool edit_is_snp(const vm_edit *edit) {
    return edit->length == 1 && edit->end - edit->start == 1;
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

/* Whether an ALT changes more than VM_MAX_ALLELE bases. */
static inline bool is_too_long(vm_text ref, vm_text alt) {
    if (ref.length <= VM_MAX_ALLELE && alt.length <= VM_MAX_ALLELE)
        return false;
    vm_edit edit = vm_trim(0, ref, alt, 0);
    return MAX(edit.length, edit.end - edit.start) > VM_MAX_ALLELE;
}

static inline bool is_definite(char base) {
    const uint32_t bases = 1 << 0 | 1 << ('C' - 'A') | 1 << ('G' - 'A') | 1 << ('T' - 'A');
    unsigned index = (unsigned)(base - 'A');
    return index < 26 && bases >> index & 1; /* No branch depends on which of them it is. */
}

/* VM_TI, VM_TV, or 0 if a base is ambiguous. */
static inline uint16_t substitution_trait(char ref, char alt) {
    if (!is_definite(ref) || !is_definite(alt))
        return 0;
    return ((ref == 'A') | (ref == 'G')) == ((alt == 'A') | (alt == 'G')) ? VM_TI : VM_TV;
}

static inline void widen_extent(vm_shape *shape, const vm_edit *edit, int64_t contig_length) {
    bool inserts = edit->start == edit->end;
    shape->start = MIN(shape->start, MAX(0, edit->start - inserts));
    shape->end = MAX(shape->end, edit->end + (inserts && edit->end < contig_length));
    shape->only_inserts &= inserts;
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

/* Whether two records' texts have the same REF and ALT, which are their first two fields. */
static inline bool have_same_alleles(const char *a, const char *b) {
    for (int tabs = 0; *a == *b; a++, b++)
        if (*a == '\t' && ++tabs == 2)
            return true;
    return false;
}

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

static inline bool is_polyploid(const vm_record *record) {
    return record->flags & VM_POLYPLOID && record->genotype[0] == VM_LISTED;
}

/* How many of a polyploid record's alleles are the current ALT. */
int vm_count_copies(const vm_allele_walk *walk);

/* How many haplotypes have the current ALT. A haploid call is on all, and a GT of another ploidy,
 * which only allele modes accept, gives 1 unless it is a homozygous diploid one. */
static inline int vm_dosage(const vm_allele_walk *walk, int ploidy) {
    const int16_t *genotype = walk->record->genotype;
    if (genotype[0] == VM_LISTED)
        return is_polyploid(walk->record) ? vm_count_copies(walk) : 1;
    return genotype[0] == genotype[1] ? ploidy : 1;
}

/* Fills `ploidy` genotype slots in the order of the GT. A haploid call is in all of them. So is
 * VM_LISTED, if the GT does not say what is on so many haplotypes. */
void vm_read_genotype(const vm_calls *calls, const vm_record *record, int ploidy, int16_t *slots);

static inline vm_edit vm_current_edit(const vm_allele_walk *walk) {
    return vm_trim(walk->record->position, walk->ref, walk->alt, walk->number);
}

#endif
