/* Which records lie in which regions, and the decisions that follow. */
#include "count.h"
#include "util/common.h"

static void mark_contig(const vm_shape *shapes, int64_t first, int64_t last, const int32_t *starts,
                        const int32_t *ends, int64_t intervals, int32_t column, vm_masks *masks) {
    uint64_t *word = masks->bits + column / 64;
    int64_t words = masks->words,
            next = 0; /* the first interval that ends past the record's start */
    for (int64_t i = first; i < last; i++) {
        vm_shape shape = shapes[i];
        while (next < intervals && ends[next] <= shape.start)
            next++;
        while (next > 0 && ends[next - 1] > shape.start) /* extents are only nearly sorted */
            next--;
        if (next == intervals || starts[next] >= shape.end)
            continue;
        bool covered = (starts[next] <= shape.start) & (ends[next] >= shape.end);
        word[i * words] |= (uint64_t)(covered | !shape.only_inserts) << column % 64;
    }
}

void vm_mark_region(const vm_shape *shapes, const int64_t *bounds, int32_t contigs,
                    const vm_intervals *intervals, int32_t column, vm_masks *masks) {
    for (int32_t contig = 0; contig < contigs; contig++) {
        if (intervals->slots[contig] < 0)
            continue;
        const int64_t *offset = &intervals->offsets[intervals->slots[contig]];
        mark_contig(shapes, bounds[contig], bounds[contig + 1], intervals->starts + offset[0],
                    intervals->ends + offset[0], offset[1] - offset[0], column, masks);
    }
}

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
