/* The sequence score: how far the query's haplotypes are from the truth's. */
#ifndef VM_SEQUENCE_H
#define VM_SEQUENCE_H

#include "base.h"

/* An allele that changes more bases is not spelt. */
enum { VM_MAX_SPELT = 2000000 };

/* Records are scored apart if they are further apart than VM_REACH, plus twice the length of the
 * first one's allele up to VM_FURTHEST_REACH. */
enum { VM_REACH = 2000, VM_FURTHEST_REACH = 100000 };

typedef enum { VM_SV_NONE, VM_SV_DEL, VM_SV_INS, VM_SV_DUP, VM_SV_INV, VM_SV_BND } vm_sv_type;

/* A record as a structural variant: its largest called allele. */
typedef struct {
    int32_t start, end; /* the extent of all its alleles, as in vm_shape */
    int32_t size;       /* the bases inserted, deleted or inverted; -1 if the record does not say */
    int16_t allele;
    uint8_t copies;
    uint8_t type;
    uint8_t only_inserts;
    uint8_t is_spelt;    /* some allele is */
    uint8_t by_position; /* the largest is not spelt, or not to be trusted base by base */
} vm_sv;

/* These two need the contigs' lengths, and not their bases. */
void vm_describe_svs(const vm_calls *calls, const vm_sequences *sequences, int32_t ploidy,
                     vm_sv *svs);

/* For each record, the last position at which another can bear on its score. */
void vm_find_reaches(const vm_calls *calls, const vm_sequences *sequences, int64_t *reaches);

enum { VM_TRUTH_EDITS, VM_QUERY_EDITS, VM_ERROR_EDITS, VM_EDIT_KINDS };

/* What a record carries. A stretch's edits are all carried by its largest record. */
typedef struct {
    int32_t edits[VM_EDIT_KINDS];
    float credit;       /* of the best copy of its worst allele */
    float least_credit; /* of any copy, also of the largest record opposite it */
} vm_credit;

enum { VM_ALL_CALLS, VM_PASSING_CALLS };

typedef struct {
    vm_credit filters[2];
    int32_t stretch[2];   /* the reference that gave its credit among all calls, if that is not 0 */
    int32_t anchor;       /* the first base that its largest allele changes, left-aligned */
    int32_t unproven_end; /* if its window is not proven, where that ends; else 0 */
    uint8_t set_aside; /* a bit for each filter under which its neighbours are scored without it */
} vm_score;

typedef struct {
    const vm_calls *calls;
    const vm_verdict *verdicts;
    const vm_replays *replays;
    const uint8_t *assessed; /* a window without such a record gets little of the budget */
    vm_score *scores;        /* zeroed by the caller */
} vm_scored_side;

typedef struct {
    int32_t ploidy;
    int32_t threads;
    int32_t least_size; /* a record with alleles of this size takes its credit from those alone */
    float near_credit;  /* the least of a near match */
    uint8_t alleles_only;
    int64_t budget;        /* search steps for each window */
    const int32_t *cancel; /* another thread may set this to stop the work */
} vm_scorer;

/* Each REF must lie inside its contig. */
int vm_score_sequences(const vm_scorer *options, const vm_sequences *sequences,
                       const vm_scored_side *truth, const vm_scored_side *query);

/* Fills a column for each record that carries something, and returns how many. The rows are as
 * long as the calls: contig, anchor, unproven_end, and the edits under each filter. */
int64_t vm_list_edits(const vm_calls *calls, const vm_score *scores, int32_t *rows);

/* For a drawing: fills a step for each column, and returns how many or a status. A step is 0 for a
 * pair, 1 for a base of `b` alone and 2 for one of `a` alone. */
int64_t vm_align_bases(const char *a, int64_t a_length, const char *b, int64_t b_length,
                       uint8_t *steps);

#endif
