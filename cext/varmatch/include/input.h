/* From VCF text to records, and what each record's alleles do. */
#ifndef VM_INPUT_H
#define VM_INPUT_H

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
    VM_SKIP_POLYPLOID,
    VM_SKIP_BAD_POSITION,
    VM_SKIP_BAD_REF,
    VM_SKIP_BAD_ALT,
    VM_SKIP_TOO_MANY_ALTS,
    VM_SKIP_REASONS,
} vm_skip;

/* What a record that is compared may have lost. */
typedef enum { VM_FLAW_BAD_SCORE, VM_FLAW_DROPPED_ALLELE, VM_FLAWS } vm_flaw;

/* Damage, after which no more of a file can be trusted. */
typedef enum { VM_WELL_FORMED, VM_BAD_COLUMNS, VM_BAD_HEADER, VM_BAD_BYTE } vm_fault;

enum { VM_IN_QUAL = 1, VM_IN_FORMAT = 2, VM_IN_INFO = 4 };

typedef struct {
    int32_t columns; /* how many the header has */
    int32_t sample;  /* -1 to ignore genotypes and take every ALT */
    const char *score_key;
    int32_t score_key_length;
    uint8_t score_in;     /* where to look for the score; FORMAT comes before INFO */
    uint8_t alleles_only; /* accept any ploidy, and records without GT */
    uint8_t skip_filtered;
    uint8_t as_vcfeval; /* a filter beside PASS fails, and one long allele skips its record */
    uint8_t keep_info;
    uint8_t annotated; /* the file is one of ours: keep INFO and the sample's column */
} vm_tokenizer;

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

typedef struct {
    vm_record *records; /* room for vm_most_records(); `contig` is the number of the run */
    vm_slice *runs;     /* as many: in the input, the contig of each run of records */
    vm_slice *filters;  /* as many: in `text`, every FILTER value, some more than once */
    char *text;         /* room for three times the input */
    int64_t record_count;
    int64_t run_count;
    int64_t filter_count;
    int64_t text_length;
    int64_t line_count; /* lines read, a faulty one included */
    int64_t scored;
    vm_tally skipped[VM_SKIP_REASONS];
    vm_tally flawed[VM_FLAWS];
    vm_slice faulty_value; /* in the input */
} vm_tokens;

int64_t vm_most_records(int64_t input_length);

/* Reads whole lines into zeroed `tokens`, and returns the vm_fault of the line it stopped at. */
int vm_tokenize(const vm_tokenizer *options, const char *input, int64_t length, vm_tokens *tokens);

/* Copies the tokenizer's records whose contigs[contig] is not negative, renumbering contig, line
 * and text. Advances *text_length past the text it appends, and returns how many it copied. */
int64_t vm_append_records(const vm_calls *from, int64_t from_text_length, const int32_t *contigs,
                          uint32_t first_line, vm_record *records, char *text,
                          int64_t *text_length);

/* Fills a shape for each record. With `sequences->bases` NULL, REF is not checked. Unless NULL,
 * digests[contig] gains a checksum of the calls that does not depend on their order. */
int vm_describe(const vm_calls *calls, const vm_sequences *sequences, vm_shape *shapes,
                uint64_t *digests);

/* Each contig's length without its leading and trailing Ns. */
void vm_measure_contigs(const vm_sequences *sequences, int32_t count, int64_t *spans);

#endif
