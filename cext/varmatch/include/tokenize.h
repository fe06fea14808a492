/* From VCF text to records of the calls of one sample. */
#ifndef VM_TOKENIZE_H
#define VM_TOKENIZE_H

#include "scan.h"
#include "values.h"

/* What a record that is compared may have lost. */
typedef enum { VM_FLAW_BAD_SCORE, VM_FLAW_DROPPED_ALLELE, VM_FLAW_HAPLOID, VM_FLAWS } vm_flaw;

typedef struct {
    int32_t columns; /* how many the header has */
    int32_t sample;  /* -1 to take every ALT: a line may then lack its samples */
    int32_t ploidy;  /* a GT has so many alleles, or one */
    const char *score_key;
    int32_t score_key_length;
    uint8_t score_in;     /* where to look for the score; FORMAT comes before INFO */
    uint8_t alleles_only; /* accept any ploidy, and records without GT */
    uint8_t skip_filtered;
    uint8_t as_vcfeval; /* a filter beside PASS fails, and one long allele skips its record */
    uint8_t every_alt;  /* the sample gives only values */
    uint8_t somatic;    /* a GT that is all missing is as none, if the record is about the sample */
    uint8_t large;      /* keep the records with long or symbolic alleles too; see VM_LARGE */
    uint8_t keep_info;
    uint8_t annotated;           /* the file is one of ours: keep INFO and the sample's column */
    const vm_value_plan *values; /* unless NULL, kept in place of INFO */
} vm_tokenizer;

/* One record of a tally, so that the caller can count only some. */
typedef struct {
    int64_t start, end; /* of its REF; all of its contig if POS is malformed */
    int64_t line;
    vm_slice value;
    int32_t contig; /* the number of its run */
    int32_t kind;   /* a vm_skip, or VM_SKIP_REASONS plus a vm_flaw */
} vm_note;

typedef struct {
    vm_note *notes; /* NULL, or room for VM_FLAWS times vm_most_records() */
    int64_t note_count;
    vm_slice *filters; /* room for vm_most_records(): in `text`, every FILTER value, some twice */
    char *text;        /* room for three times the input, and for the values of each record */
    int64_t filter_count;
    int64_t text_length;
    int64_t scored;
    vm_tally skipped[VM_SKIP_REASONS];
    vm_tally flawed[VM_FLAWS];
} vm_tokens;

/* Fills `records`, whose `contig` is the number of their run, and zeroed `tokens`. Returns the
 * vm_fault of the line that it stopped at. */
int vm_tokenize(const vm_tokenizer *options, vm_scan *scan, vm_record *records, vm_tokens *tokens);

/* For each of so many contigs: how many records it has, and where their REFs start and end. */
void vm_survey_records(const vm_calls *calls, int32_t contigs, int64_t *counts, int64_t *starts,
                       int64_t *ends);

int32_t vm_is_in_order(const vm_calls *calls);

/* What to copy of one contig: the records that touch a stretch, under a new number. */
typedef struct {
    int64_t contig, start, end;
} vm_wanted;

/* Copies the tokenizer's records that wanted[contig] asks for, renumbering contig, line and text.
 * Advances *text_length past the text it appends, and returns how many it copied. */
int64_t vm_append_records(const vm_calls *from, int64_t from_text_length, const vm_wanted *wanted,
                          uint32_t first_line, vm_record *records, char *text,
                          int64_t *text_length);

#endif
