/* Alleles at a place in a contig: their normal form, and their simplest parts. */
#ifndef VM_NORMAL_FORM_H
#define VM_NORMAL_FORM_H

#include "normalize/shift.h"
#include "vcf/align.h"

typedef struct {
    vm_text contig;
    const vm_text *alleles; /* REF first */
    size_t count;
    int64_t position;
} vm_locus;

/* Think of each allele as continued to the left by the contig. A frame shows it from `start` up to
 * `cut` bases before its end. */
typedef struct {
    int64_t start, cut;
} vm_frame;

static inline vm_frame frame_as_written(const vm_locus *locus) {
    return (vm_frame){locus->position, 0};
}

static inline int64_t framed_end(const vm_locus *locus, size_t allele, vm_frame frame) {
    return locus->position + (int64_t)locus->alleles[allele].length - frame.cut;
}

/* Whether the alleles are sequences, and not all alike. The next two functions need that. */
bool vm_can_realign(const vm_locus *locus);

/* The parsimonious frame that is leftmost from `first` on. From 0, that is the normal form. */
vm_frame vm_leftmost_frame(const vm_locus *locus, int64_t first);

/* A hash of the normal form, whatever the order of the ALTs. */
uint64_t vm_locus_key(const vm_locus *locus);

/* Writes an allele as the frame shows it, at most one base longer than it was; returns its end. */
char *vm_put_allele(char *out, const vm_locus *locus, size_t allele, vm_frame frame);

typedef struct {
    vm_text alleles[2];
    int64_t position;
} vm_part;

/* Zero-initialise, reuse, and release with vm_free_parts. */
typedef struct {
    ARRAY(vm_part) list;
    ARRAY(char) bases;
    vm_alignment alignment;
} vm_parts;

/* Lists the SNPs and indels that make up a locus of two alleles. The list is empty if they would
 * not spell the same sequence once each is left-aligned. */
MUST_CHECK vm_status vm_find_parts(vm_parts *parts, const vm_locus *locus);

void vm_free_parts(vm_parts *parts);

#endif
