/* One record's columns and alleles. */
#ifndef VM_TOOLS_LINE_H
#define VM_TOOLS_LINE_H

#include "tools.h"
#include "vcf/alleles.h"
#include "vcf/genotype.h"
#include "vcf/lines.h"

typedef struct {
    vm_text chrom, pos, id, ref, alts;
    vm_text tail; /* from QUAL on */
} vm_line;

static inline vm_line vm_split_line(vm_text rest) {
    vm_line line;
    line.chrom = text_next(&rest, '\t');
    line.pos = text_next(&rest, '\t');
    line.id = text_next(&rest, '\t');
    line.ref = text_next(&rest, '\t');
    line.alts = text_next(&rest, '\t');
    line.tail = rest;
    return line;
}

static inline vm_text row_text(const char *text, const vm_row *row) {
    return (vm_text){text + row->start, (size_t)row->length};
}

/* Of a key in FORMAT, or -1. */
static inline int64_t place_of(vm_text format, vm_text key) {
    for (int64_t place = 0; format.start; place++)
        if (text_equals(text_next(&format, ':'), key))
            return place;
    return -1;
}

typedef struct {
    vm_text samples; /* those that are left; none if FORMAT has no GT */
    int64_t place;
} vm_genotype_walk;

static inline vm_genotype_walk walk_genotypes(vm_text tail) {
    for (int column = 0; column < 3; column++) /* QUAL, FILTER and INFO */
        text_next(&tail, '\t');
    int64_t place = place_of(text_next(&tail, '\t'), TEXT("GT"));
    return (vm_genotype_walk){place < 0 ? NO_TEXT : tail, place};
}

static inline vm_text next_genotype(vm_genotype_walk *walk) {
    return without_leading_mark(text_nth(text_next(&walk->samples, '\t'), ':', walk->place));
}

static inline size_t count_byte(vm_text text, char wanted) {
    enum { STRIDE = 240 }; /* whole vectors, and few enough for a one-byte counter */
    size_t total = 0;
    for (size_t at = 0; at < text.length; at += STRIDE) {
        uint8_t count = 0;
        for (size_t i = at, end = MIN(at + STRIDE, text.length); i < end; i++)
            count += text.start[i] == wanted;
        total += count;
    }
    return total;
}

/* What makes every ALT of a record unusable, with the field at fault; else VM_SKIP_REASONS. */
vm_skip vm_check_site(const vm_line *line, vm_text *value);

/* Appends an unusable record as it is, under the contig's new name. False if there is no room. */
bool vm_copy_row(const vm_normalizer *options, const char *text, vm_row *row, vm_normalized *out);

/* Zero-initialise, reuse, and release with vm_free_alleles. */
typedef struct {
    ARRAY(vm_text) list; /* REF, then the ALTs; sequences are in upper case */
    ARRAY(char) bases;
} vm_alleles;

MUST_CHECK vm_status vm_read_alleles(vm_alleles *alleles, const vm_line *line);
void vm_free_alleles(vm_alleles *alleles);

vm_variant_type vm_type_of(vm_text ref, vm_text alt);

/* The type of two sets of ALTs together. */
vm_variant_type vm_join_types(vm_variant_type a, vm_variant_type b);

#endif
