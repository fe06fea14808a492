/* From verdicts and regions to counts. */
#ifndef VM_COUNT_H
#define VM_COUNT_H

#include "base.h"

/* A record's mask has a bit for each column: these two, then the strata. */
enum { VM_CONFIDENT, VM_TARGETED, VM_FIRST_STRATUM };

typedef struct {
    uint64_t *bits; /* `words` for each record */
    int32_t words;
} vm_masks;

/* VM_UNMATCHED_CALL is FN in the truth and FP in the query. */
typedef enum { VM_TP, VM_UNMATCHED_CALL, VM_UNK, VM_UNREPORTED } vm_decision;

/* An outcome is all that counting needs to know of a record: its traits, then these fields. */
enum {
    VM_DECISION_SHIFT = 16,
    VM_KIND_SHIFT = 18,
    VM_PASSES_SHIFT = 20,
    VM_SIDE_SHIFT = 21,
    VM_OUTBID_SHIFT = 22,
};

void vm_decide(const vm_shape *shapes, const vm_verdict *verdicts, const vm_masks *masks,
               int64_t count, int32_t side, uint64_t *outcomes);

/* Each record's share of the truth TPs, from both sides' outcomes. */
int vm_weigh(const vm_verdict *truth, const uint64_t *truth_outcomes, int64_t truth_count,
             const vm_verdict *query, const uint64_t *query_outcomes, int64_t query_count,
             double *truth_weights, double *query_weights);

/* Numbers the distinct keys in order of appearance, and returns how many there are. */
int64_t vm_number_keys(const uint64_t *keys, int64_t count, int32_t *numbers, uint64_t *distinct);

typedef struct {
    double score;
    uint64_t outcome;
    double count, weight;
} vm_bar;

/* Sums the counts, which are 1 if NULL, and the weights of each distinct score and outcome, in
 * order of appearance. Returns the number of bars. */
int64_t vm_make_histogram(const double *scores, const uint64_t *outcomes, const double *counts,
                          const double *weights, int64_t count, vm_bar *bars);

/* Adds each record to counts[its row][column] for every column in its mask. */
void vm_count_columns(const int32_t *rows, const vm_masks *masks, int64_t count, int32_t columns,
                      int64_t *counts);

#endif
