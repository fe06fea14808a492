/* Whole VCF lines: finding them, normalizing them, and reading every sample's genotype. */
#ifndef VM_TOOLS_H
#define VM_TOOLS_H

#include "base.h"
#include "count.h"
#include "input.h"

/* What some ALTs do. MIXED is for ALTs of several types; NO_SEQUENCE for `*`, <NON_REF> or none. */
typedef enum {
    VM_TYPE_SNP,
    VM_TYPE_MNP,
    VM_TYPE_INSERTION,
    VM_TYPE_DELETION,
    VM_TYPE_COMPLEX,
    VM_TYPE_MIXED,
    VM_TYPE_SYMBOLIC,
    VM_TYPE_NO_SEQUENCE,
} vm_variant_type;

typedef enum {
    VM_ROW_REALIGNED = 1,
    VM_ROW_SPLIT = 2,
    VM_ROW_DECOMPOSED = 4,
    VM_ROW_MULTIALLELIC = 8,
    VM_ROW_REF_MISMATCH = 16,
    VM_ROW_VALUES_LOST = 32,  /* a field had the wrong number of values to be split */
    VM_ROW_HELD = 64,         /* rewriting it would have changed a haplotype */
    VM_ROW_UNUSABLE = 16384,  /* a malformed field keeps it from being rewritten */
    VM_ROW_PASSED_CALL = 256, /* it was realigned all the same */
} vm_row_flag;

/* A record's line in a text. It has no padding, so that numpy can move it as plain bytes. */
typedef struct {
    int64_t start;
    int64_t line;    /* in the source file */
    int64_t serial;  /* the caller's, to keep a sort stable */
    uint64_t digest; /* of the alleles, in any order; 0 if they do not identify the variant */
    int32_t length;  /* without the line end */
    int32_t contig;
    int32_t position; /* -1 for a telomere, or if POS is malformed */
    int16_t type;
    int16_t flags;
} vm_row;

/* Where reading stopped, if it met a vm_fault. */
typedef struct {
    int64_t line;
    vm_slice value;
} vm_blame;

/* Both arrays have room for vm_most_records(). A row's `contig` is the number of its run. */
typedef struct {
    vm_row *rows;
    vm_slice *runs;
    int64_t row_count;
    int64_t run_count;
    int64_t line_count;
} vm_scan;

/* Finds the records of a file with so many samples, and flags the unusable. Returns a vm_fault. */
int vm_scan_rows(const char *text, int64_t length, int32_t samples, vm_scan *scan, vm_blame *blame);

/* Copies the rows' lines to `out`, each with a newline, and points the rows at the copies. */
void vm_gather_rows(const char *text, vm_row *rows, int64_t count, char *out);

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
    uint8_t is_cut;  /* more records of the contig may follow in the next call */
    int32_t samples; /* 0 to rewrite each record as if it were alone */
    int64_t *taken;  /* two for each sample: how far its calls reach. -1 to start a contig */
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

/* What is counted for a sample. The vm_variant_types come first. */
typedef enum {
    VM_STAT_REFERENCE = 8,
    VM_STAT_MISSING,
    VM_STAT_FILTERED,
    VM_STAT_HET,
    VM_STAT_HETALT,
    VM_STAT_HOMALT,
    VM_STAT_HAPLOID,
    VM_STAT_SNP_HET,
    VM_STAT_SNP_HOMALT,
    VM_STAT_TRANSITIONS,
    VM_STAT_TRANSVERSIONS,
    VM_STAT_LENGTHS, /* one for each change of length, from -VM_LONGEST_INDEL up */
} vm_stat;

enum { VM_LONGEST_INDEL = 50 }; /* longer ones are counted as this long */

/* A genotype at one record. The samples that have the same one mostly share it. */
typedef struct {
    int32_t row;
    int32_t first_stat; /* it adds one to each of stats[first_stat..last_stat) */
    int32_t last_stat;
    int32_t ploidy;
    int16_t alleles[2]; /* VM_NO_ALLELE if missing; a haploid call has its allele twice */
} vm_call;

typedef struct {
    const int32_t *places; /* of each of the file's samples among the chosen; -1 if not chosen */
    int32_t chosen;
    uint8_t every_alt; /* instead, there is one sample, which calls every ALT */
    uint8_t pass_only;
    uint8_t at_most_diploid;
} vm_sampling;

typedef struct {
    int32_t *cells;   /* for each row and chosen sample, the number of its call */
    vm_call *calls;   /* room for one for each cell */
    vm_shape *shapes; /* of each call: only its extent */
    uint8_t *stats;   /* room for four for each cell, and one for each byte of text */
    int64_t call_count;
    int64_t stat_count;
    int64_t rows_with_gt;
    int64_t alt_cells;                  /* those that call an ALT */
    vm_tally unusable[VM_SKIP_REASONS]; /* cells that are read as missing */
} vm_genotypes;

int vm_read_genotypes(const vm_sampling *options, const char *text, const vm_row *rows,
                      int64_t count, vm_genotypes *out);

/* Adds each cell's stats to counts[column][sample][stat], for every column in its call's mask. */
void vm_count_stats(const vm_genotypes *genotypes, int64_t rows, int32_t samples,
                    const vm_masks *masks, int64_t *counts);

#endif
