/* Rewriting whole VCF lines in their normal form. */
#ifndef VM_NORMALIZE_H
#define VM_NORMALIZE_H

#include "scan.h"

typedef struct {
    const char *contig; /* its name, as it is to be written */
    int64_t name_length;
    const char *bases; /* NULL if the reference lacks the contig */
    int64_t base_count;
    /* The fields with a value for each allele or genotype. Each is I for INFO or F for FORMAT, then
     * its Number (A, R or G), its key and a tab. */
    const char *numbers;
    int64_t numbers_length;
    uint8_t split;
    uint8_t decompose;
    uint8_t drop_duplicates; /* overlapping records of one variant are not in each other's way */
    uint8_t keep_haplotypes;
    uint8_t keep_places; /* nothing moves left, and only what is decomposed is trimmed */
    uint8_t stagger;     /* the second indel of a split call stays right of the first */
    uint8_t is_cut;      /* more records of the contig may follow in the next call */
    int32_t samples;     /* 0 to rewrite each record as if it were alone */
    int64_t *taken;      /* two for each sample: how far its calls reach. -1 to start a contig */
} vm_normalizer;

typedef struct {
    char *text;
    vm_row *rows;
    int64_t text_room;
    int64_t row_room;
    int64_t text_length;
    int64_t row_count;
    int64_t rows_read; /* by the last call, which keeps overlapping records together */
    uint8_t is_full;   /* it stopped for want of room */
} vm_normalized;

/* Appends the normal forms of one contig's sorted records, and sets their types and flags.
 * An unusable record is copied as it is. */
int vm_normalize(const vm_normalizer *options, const char *text, vm_row *rows, int64_t count,
                 vm_normalized *out);

/* Flags each row that another of the same variant makes needless. Such rows must be neighbours. */
void vm_find_redundant(const char *text, const vm_row *rows, int64_t count, uint8_t *flags);

#endif
