#include "match/alike.h"

int vm_compare_writing(const vm_sorted_call *a, const vm_sorted_call *b) {
    if (a->count != b->count)
        return COMPARE(a->count, b->count);
    for (int32_t i = 0; i < a->count; i++) {
        const vm_allele *one = &a->alleles[i], *other = &b->alleles[i];
        int order = vm_compare_edits(&one->edit, &other->edit);
        if (order || one->slack != other->slack)
            return order ? order : COMPARE(one->slack, other->slack);
        if (one->copies != other->copies)
            return COMPARE(one->copies, other->copies);
    }
    return 0;
}

static int compare_calls(const void *first, const void *second) {
    const vm_sorted_call *a = first, *b = second;
    int order = a->key != b->key ? COMPARE(a->key, b->key) : vm_compare_writing(a, b);
    if (order || a->variant->side != b->variant->side)
        return order ? order : COMPARE(a->variant->side, b->variant->side);
    if (a->worth != b->worth)
        return COMPARE(b->worth, a->worth);
    if (a->variant->score != b->variant->score)
        return COMPARE(b->variant->score, a->variant->score);
    return COMPARE(a->alleles, b->alleles);
}

void vm_sort_calls(vm_sorted_call *calls, size_t count) {
    vm_sort(calls, count, sizeof *calls, compare_calls);
}

vm_alike vm_find_alike(vm_sorted_call *first, const vm_sorted_call *limit) {
    vm_alike run = {first, first, first};
    for (; run.end < limit && (run.end == first || !vm_compare_writing(first, run.end)); run.end++)
        run.query += run.end->variant->side == VM_TRUTH;
    return run;
}
