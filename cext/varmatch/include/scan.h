/* Finding the records in VCF text, and what may be wrong with them. */
#ifndef VM_SCAN_H
#define VM_SCAN_H

#include "base.h"

enum { VM_MAX_ALLELE = 10000, VM_MAX_ALTS = 32000 };

/* Why a record is not compared. */
typedef enum {
    VM_SKIP_REFERENCE_CALL,
    VM_SKIP_NO_CALL,
    VM_SKIP_NO_SEQUENCE,
    VM_SKIP_FILTERED,
    VM_SKIP_SYMBOLIC,
    VM_SKIP_TOO_LONG,
    VM_SKIP_TELOMERE,
    VM_SKIP_NO_GENOTYPE,  /* from here on the record is unusable: it may well be a small variant */
    VM_SKIP_BAD_GENOTYPE, /* names an ALT that the record lacks */
    VM_SKIP_MALFORMED_GENOTYPE,
    VM_SKIP_POLYPLOID,    /* where the ploidy is 2 */
    VM_SKIP_OTHER_PLOIDY, /* where it is not */
    VM_SKIP_BAD_POSITION,
    VM_SKIP_BAD_REF,
    VM_SKIP_BAD_ALT,
    VM_SKIP_TOO_MANY_ALTS,
    VM_SKIP_REASONS,
} vm_skip;

/* Damage, after which no more of a file can be trusted. */
typedef enum { VM_WELL_FORMED, VM_BAD_COLUMNS, VM_BAD_HEADER, VM_BAD_BYTE } vm_fault;

typedef struct {
    uint32_t start;
    uint32_t length;
} vm_slice;

/* How often something was met, and where first. */
typedef struct {
    int64_t count;
    int64_t line;
    vm_slice value; /* in the input */
} vm_tally;

/* One pass over some whole lines. The counts start at zero. */
typedef struct {
    const char *text;
    int64_t length;
    vm_slice *runs; /* room for vm_most_records(): the contig of each run of records */
    int64_t run_count;
    int64_t record_count;
    int64_t line_count; /* lines read, a faulty one included */
    vm_slice faulty_line;
} vm_scan;

int64_t vm_most_records(int64_t text_length);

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

/* Makes a row of each record, whose `contig` is the number of its run, and flags the unusable.
 * The header has so many columns; see vm_tokenizer for `sample`. Returns a vm_fault. */
int vm_scan_rows(vm_scan *scan, int32_t columns, int32_t sample, vm_row *rows);

/* The start and end of each row's REF, in pairs. Both are -1 if POS is malformed. */
void vm_row_extents(const char *text, const vm_row *rows, int64_t count, int32_t *extents);

/* Copies the rows' lines to `out`, each with a newline, and points the rows at the copies. */
void vm_gather_rows(const char *text, vm_row *rows, int64_t count, char *out);

#endif
