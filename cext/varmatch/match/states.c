#include "match/states.h"

static bool is_permutation(const vm_haplotype *a, const vm_haplotype *b, int count) {
    unsigned used = 0;
    for (int i = 0; i < count; i++) {
        int j = 0;
        while (j < count && (used >> j & 1 || a[i].whole != b[j].whole))
            j++;
        if (j == count)
            return false;
        used |= 1u << j;
    }
    return true;
}

/* Each state keeps its own order of haplotypes, so that its choices need no renumbering. With two,
 * the one mirror image is left apart: merging it would change which phase wins a tie. */
static bool have_same_future(const vm_state *a, const vm_state *b, int haplotypes) {
    if (a->sides != b->sides || a->in_use != b->in_use ||
        (a->in_use && memcmp(a->slots, b->slots, sizeof a->slots)))
        return false;
    if (haplotypes > 2)
        return is_permutation(a->haplotypes, b->haplotypes, haplotypes);
    return a->haplotypes[0].whole == b->haplotypes[0].whole &&
           (haplotypes == 1 || a->haplotypes[1].whole == b->haplotypes[1].whole);
}

/* The cell of the state with the same future, or else a vacant one. */
static int32_t *find_cell(const vm_layer *layer, const vm_state *state) {
    uint64_t hash = state->sides;
    for (int i = 0; i < layer->haplotypes; i++)
        hash += vm_mix(vm_mix(0, state->haplotypes[i].whole), 0);
    if (state->in_use)
        hash = vm_mix_bytes(hash, (const char *)state->slots, sizeof state->slots);
    int32_t *cell = table_cell(&layer->index, hash);
    while (*cell != VACANT &&
           !have_same_future(state_at(layer, (size_t)*cell), state, layer->haplotypes))
        cell = table_cell(&layer->index, ++hash);
    return cell;
}

vm_status vm_reset_layer(vm_layer *layer, int haplotypes, size_t room) {
    layer->count = 0;
    layer->haplotypes = haplotypes;
    layer->state_size = offsetof(vm_state, haplotypes) + (size_t)haplotypes * sizeof(vm_haplotype);
    return vm_resize_layer(layer, room);
}

vm_status vm_resize_layer(vm_layer *layer, size_t room) {
    TRY(RESERVE(layer->bytes, room * layer->state_size));
    TRY(table_reset(&layer->index, room));
    layer->room = room;
    for (size_t i = 0; i < layer->count; i++)
        *find_cell(layer, state_at(layer, i)) = (int32_t)i;
    return VM_OK;
}

void vm_merge_state(vm_layer *layer, const vm_state *state) {
    int32_t *cell = find_cell(layer, state);
    if (*cell == VACANT)
        *cell = (int32_t)layer->count++;
    else if (loss_compare(&state->loss, &state_at(layer, (size_t)*cell)->loss) >= 0)
        return;
    copy_state(layer, state_at(layer, (size_t)*cell), state);
}

/* The state at rest comes first whatever it has lost: it is the way out that always exists. */
static int compare_promise(const void *first, const void *second) {
    const vm_state *a = first, *b = second;
    if (is_at_rest(a) != is_at_rest(b))
        return is_at_rest(a) ? -1 : 1;
    int order = loss_compare_counts(&a->loss, &b->loss);
    if (order)
        return order;
    return a->overhang != b->overhang ? COMPARE(a->overhang, b->overhang)
                                      : COMPARE(a->step, b->step);
}

vm_loss vm_keep_best(vm_layer *layer, size_t width) {
    qsort(layer->bytes.data, layer->count, layer->state_size, compare_promise);
    layer->count = width;
    return state_at(layer, width)->loss;
}

void vm_free_layer(vm_layer *layer) {
    free(layer->bytes.data);
    free(layer->index.data);
}
