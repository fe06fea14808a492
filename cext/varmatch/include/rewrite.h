/* Other ways to write the same calls, and keys by which to tell equal records. */
#ifndef VM_REWRITE_H
#define VM_REWRITE_H

#include "base.h"

/* In a record's flags: its position, alleles or genotype are not those of its source line. */
enum { VM_REWRITTEN = 0x80 };

typedef struct {
    uint8_t split;       /* alleles into SNPs, insertions and deletions */
    uint8_t shift;       /* indels to the left, as far as the call before them */
    uint8_t join;        /* two heterozygous records that exclude each other into one */
    uint8_t as_vcfeval;  /* in place of those steps, cut where all a record's alleles agree */
    uint8_t diploid;     /* only genotypes are matched: heterozygous records may overlap */
    uint8_t whole_ref;   /* with as_vcfeval: no record stays as written for an overlap */
    const char *gt;      /* unless NULL, each called ALT becomes a record with this GT, */
    int16_t genotype[2]; /* whose slots are these */
    const int32_t *cancel;
} vm_rewriter;

/* The counts go on past the room, so that a second call can be given enough. */
typedef struct {
    vm_record *records; /* nearly sorted */
    char *text;         /* belongs after the old text, which unchanged records still point into */
    int64_t record_room, text_room;
    int64_t old_text_length;
    int64_t record_count, text_length;
} vm_rewritten;

/* Replayed in the phase that they are written in, the new records spell what the old ones do.
 * Records that overlap stay as written, unless the options say otherwise. Each REF must lie inside
 * its contig. */
int vm_rewrite(const vm_rewriter *options, const vm_sequences *sequences, const vm_calls *calls,
               vm_rewritten *out);

/* A hash of each record's place and called alleles: as written, or with `sequences` trimmed and
 * left-aligned. With `zygosity`, heterozygous and homozygous calls differ. */
void vm_call_keys(const vm_calls *calls, const vm_sequences *sequences, int32_t zygosity,
                  uint64_t *keys);

/* A hash of each record's text, from one vm_field to another inclusive. */
void vm_field_keys(const vm_calls *calls, int32_t first, int32_t last, uint64_t *keys);

#endif
