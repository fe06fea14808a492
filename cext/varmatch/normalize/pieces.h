/* The calls of one contig, taken apart into single edits. */
#ifndef VM_PIECES_H
#define VM_PIECES_H

#include "normalize/shift.h"
#include "rewrite.h"
#include "vcf/align.h"

enum { BOTH_SLOTS = 3 };

typedef struct {
    vm_edit edit;
    int32_t source; /* the record that it came from */
    uint16_t slots; /* a bit for each genotype slot that has it */
    bool fixed;     /* its record stays as written */
    bool leads;     /* it stands for its fixed record */
} vm_piece;

/* What a record may occupy, with one ALT or with all of them. */
typedef struct {
    vm_span span;
    int32_t source;
    bool slides;     /* an indel has several places */
    bool takes_both; /* haplotypes */
} vm_claim;

/* What a record's neighbours allow. */
typedef struct {
    bool stays;  /* as written */
    bool hemmed; /* another record may insert bases at its very edge */
    bool has_one_alt;
} vm_plan;

typedef struct {
    const vm_rewriter *options;
    const vm_calls *calls;
    const char *bases; /* of the contig */
    ARRAY(vm_piece) list;
    ARRAY(vm_claim) claims;
    ARRAY(vm_plan) plans; /* of each record */
    vm_alignment alignment;
} vm_pieces;

/* Starts the plans of records first..last. */
MUST_CHECK vm_status vm_plan_pieces(vm_pieces *pieces, int32_t first, int32_t last);

/* Lists the pieces of records first..last, in order along the contig. */
MUST_CHECK vm_status vm_list_pieces(vm_pieces *pieces, int32_t first, int32_t last);

#endif
