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
