/* What every stage shares: status codes, records and reference sequence.
 * Coordinates are 0-based and half-open. */
#ifndef VM_BASE_H
#define VM_BASE_H

#include <stdint.h>

/* A function that can fail returns one of these, or a count where it says so. */
typedef enum {
    VM_OK = 0,
    VM_NO_MEMORY = -1,
    VM_NO_THREAD = -2,
    VM_CANCELLED = -3,
} vm_status;

enum { VM_TRUTH = 0, VM_QUERY = 1 };

/* A genotype slot holds an ALT's number, 0 for REF, or one of these. */
enum {
    VM_NO_ALLELE = -1, /* missing, `*` or a gVCF placeholder: asserts nothing */
    VM_LISTED = -2,    /* not diploid: the alleles are those of the GT text, or all if it is "." */
};

enum { VM_MAX_PLOIDY = 12 };

/* VM_POLYPLOID: the record is VM_LISTED, and its GT has the ploidy that the file was read with. */
enum { VM_PASSES = 1, VM_PHASED = 2, VM_POLYPLOID = 4 };

/* For the sequence score. VM_LARGE: an allele is long, symbolic, imprecise or unanchored, and the
 * line's INFO is kept as VM_SAMPLE. VM_UNCOMPARED: the record has no allele that the matcher could
 * take. */
enum { VM_LARGE = 64, VM_UNCOMPARED = 128 };

/* A record's text is these fields, each ended by a tab. FILTER is empty for a passing record,
 * SCORE for a missing score, and the last two unless the tokenizer was asked to keep them. */
typedef enum { VM_REF, VM_ALT, VM_GT, VM_FILTER, VM_SCORE, VM_INFO, VM_SAMPLE, VM_FIELDS } vm_field;

typedef struct {
    double score;  /* NaN if missing */
    uint32_t line; /* in the source file */
    uint32_t text; /* where the record's fields start in the text buffer */
    uint32_t ref_length;
    int32_t contig;
    int32_t position;
    int32_t phase_set;
    int16_t genotype[2];
    uint8_t flags;
} vm_record;

/* Records sorted by contig and position, with their text. */
typedef struct {
    const vm_record *records;
    int64_t count;
    const char *text;
} vm_calls;

/* The upper-case bases of a batch of contigs: contig i is bases[offsets[i]..offsets[i + 1]). */
typedef struct {
    const char *bases;
    const int64_t *offsets;
} vm_sequences;

/* What a record's called alleles do, in the terms of the GA4GH tables. */
typedef enum {
    VM_INDEL = 0x1,
    VM_TI = 0x2,
    VM_TV = 0x4,
    VM_C1_5 = 0x8,
    VM_C6_15 = 0x10,
    VM_C16_PLUS = 0x20,
    VM_D1_5 = 0x40,
    VM_D6_15 = 0x80,
    VM_D16_PLUS = 0x100,
    VM_I1_5 = 0x200,
    VM_I6_15 = 0x400,
    VM_I16_PLUS = 0x800,
    VM_HET = 0x1000,
    VM_HOMALT = 0x2000,
    VM_HETALT = 0x4000,
} vm_trait;

typedef struct {
    int32_t start; /* the extent: changed bases, and both flanks of an insertion */
    int32_t end;
    int16_t length_change; /* of the allele that changes the length most */
    uint16_t traits;
    uint8_t only_inserts;
    uint8_t differs_from_reference; /* REF is not what the FASTA has there */
} vm_shape;

typedef enum { VM_UNMATCHED, VM_GENOTYPE_MATCH, VM_ALLELE_MATCH, VM_LOCAL_MATCH } vm_kind;

/* A record that filtered or lower-scoring calls outbid is matched where those are left out. */
typedef enum { VM_NOT_OUTBID, VM_OUTBID_BY_SCORE, VM_OUTBID_BY_FILTERED } vm_outbid;

typedef struct {
    double rival;      /* if outbid: the score above which the passing calls match it */
    int32_t group;     /* unique in the batch, and below the number of records of both sides */
    int32_t cluster;   /* likewise */
    uint32_t label;    /* the group's name: unique in its contig, and near its position */
    int32_t scorer;    /* for truth, the worst-scoring query record that it needs; else -1 */
    int32_t distance;  /* edit distance from REF, if asked for */
    uint16_t matched;  /* a bit for each mode, the leading mode lowest */
    uint16_t unproven; /* likewise */
    uint8_t kind;
    uint8_t passes; /* a query record passes its filters; for truth, all that it needs do */
    uint8_t outbid;
} vm_verdict;

/* What a matching puts on one haplotype for one record. */
typedef struct {
    int16_t allele; /* VM_NO_ALLELE past the record's last haplotype, or if it is not replayed */
    uint16_t shift; /* how far left of its trimmed place */
} vm_replay;

typedef struct {
    vm_replay *rows; /* `width` for each record */
    int32_t width;   /* at least 2 */
} vm_replays;

#endif
