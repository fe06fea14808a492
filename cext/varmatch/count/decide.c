/* The decisions that follow from verdicts and regions. */
#include "count.h"
#include "util/common.h"

static vm_decision decide(uint64_t mask, const vm_verdict *verdict) {
    if (!(mask >> VM_TARGETED & 1))
        return VM_UNREPORTED;
    if (!(mask >> VM_CONFIDENT & 1))
        return VM_UNK;
    return verdict->matched & 1 ? VM_TP : VM_UNMATCHED_CALL;
}

void vm_decide(const vm_shape *shapes, const vm_verdict *verdicts, const vm_masks *masks,
               int64_t count, int32_t side, uint64_t *outcomes) {
    for (int64_t i = 0; i < count; i++) {
        const vm_verdict *verdict = &verdicts[i];
        outcomes[i] = shapes[i].traits |
                      decide(masks->bits[i * masks->words], verdict) << VM_DECISION_SHIFT |
                      verdict->kind << VM_KIND_SHIFT | verdict->passes << VM_PASSES_SHIFT |
                      side << VM_SIDE_SHIFT | verdict->outbid << VM_OUTBID_SHIFT;
    }
}

static bool is_tp(uint64_t outcome) {
    return (outcome >> VM_DECISION_SHIFT & 3) == VM_TP;
}

static int32_t last_group(const vm_verdict *verdicts, int64_t count) {
    int32_t last = 0;
    for (int64_t i = 0; i < count; i++)
        last = MAX(last, verdicts[i].group);
    return last;
}

int vm_weigh(const vm_verdict *truth, const uint64_t *truth_outcomes, int64_t truth_count,
             const vm_verdict *query, const uint64_t *query_outcomes, int64_t query_count,
             double *truth_weights, double *query_weights) {
    int32_t in_truth = last_group(truth, truth_count), in_query = last_group(query, query_count);
    int32_t (*tps)[2] = calloc((size_t)MAX(in_truth, in_query) + 1, sizeof *tps);
    if (!tps)
        return VM_NO_MEMORY;
    for (int64_t i = 0; i < query_count; i++)
        tps[query[i].group][VM_QUERY] += is_tp(query_outcomes[i]);
    for (int64_t i = 0; i < truth_count; i++) {
        int32_t *own = tps[truth[i].group];
        own[VM_TRUTH] += is_tp(truth_outcomes[i]);
        truth_weights[i] = is_tp(truth_outcomes[i]) & !own[VM_QUERY];
    }
    for (int64_t i = 0; i < query_count; i++) {
        const int32_t *own = tps[query[i].group];
        query_weights[i] = is_tp(query_outcomes[i]) ? (double)own[VM_TRUTH] / own[VM_QUERY] : 0;
    }
    free(tps);
    return VM_OK;
}
