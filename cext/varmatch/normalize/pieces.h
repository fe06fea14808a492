/* The calls of one contig, taken apart into single edits. */
#ifndef VM_PIECES_H
#define VM_PIECES_H

#include "normalize/span.h"
#include "rewrite.h"
#include "vcf/align.h"

enum { BOTH_SLOTS = 3 };

typedef struct {
    vm_edit edit;
    int32_t source;  /* the record that it came from */
    int32_t shifted; /* how far left it has moved; `edit.bases` are those from before */
    uint8_t slots;   /* a bit for each genotype slot that has it */
    bool fixed;      /* its record stays as written */
    bool leads;      /* it stands for its fixed record */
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
    int32_t slide; /* its indel starts this far left of its trimmed place */
    bool stays;    /* as written */
    bool hemmed;   /* another record may insert bases at its very edge */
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

static inline bool is_snp(const vm_edit *edit) {
    return edit->length == 1 && edit->end - edit->start == 1;
}

/* Moving an insertion left rotates its bases through the reference's. */
static inline char piece_base(const vm_piece *piece, const char *contig, int32_t index) {
    return index < piece->shifted ? contig[piece->edit.start + index]
                                  : piece->edit.bases[index - piece->shifted];
}

/* Moves an indel one base left, if it then spells the same. It must not be at the start. */
static inline bool step_left(vm_piece *piece, const char *contig) {
    vm_edit *edit = &piece->edit;
    char last = edit->length ? piece_base(piece, contig, edit->length - 1) : contig[edit->end - 1];
    if (contig[edit->start - 1] != last)
        return false;
    edit->start--;
    edit->end--;
    piece->shifted++;
    return true;
}

bool vm_same_edit(const vm_piece *a, const vm_piece *b, const char *contig);

/* Starts the plans of records first..last. */
MUST_CHECK vm_status vm_plan_overlaps(vm_pieces *pieces, int32_t first, int32_t last);

/* Lists the pieces of records first..last, in order along the contig. */
MUST_CHECK vm_status vm_list_pieces(vm_pieces *pieces, int32_t first, int32_t last);

#endif
