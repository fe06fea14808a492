#include "normalize/pieces.h"

#include "vcf/gt.h"

enum { FURTHEST_SHIFT = 1024 }; /* as in hap.py */

static int compare_pieces(const void *first, const void *second) {
    const vm_piece *a = first, *b = second;
    if (edit_low(&a->edit) != edit_low(&b->edit))
        return COMPARE(edit_low(&a->edit), edit_low(&b->edit));
    if (edit_is_snp(&a->edit) != edit_is_snp(&b->edit))
        return edit_is_snp(&a->edit) ? 1 : -1;
    return a->source != b->source ? COMPARE(a->source, b->source)
                                  : COMPARE(a->edit.allele, b->edit.allele);
}

static void sort_from(vm_pieces *self, size_t first) {
    vm_sort(self->list.data + first, self->list.count - first, sizeof(vm_piece), compare_pieces);
}

static vm_status add(vm_pieces *self, vm_piece piece) {
    TRY(RESERVE(self->list, self->list.count + 1));
    self->list.data[self->list.count++] = piece;
    return VM_OK;
}

static unsigned slots_of(const vm_pieces *self, const vm_allele_walk *walk) {
    const int16_t *genotype = walk->record->genotype;
    if (self->options->gt || (genotype[0] == VM_LISTED && !is_polyploid(walk->record)))
        return BOTH_SLOTS;
    if (genotype[0] != VM_LISTED)
        return (genotype[0] == walk->number) | (genotype[1] == walk->number) << 1;
    unsigned slots = 0, slot = 1;
    for (vm_gt called = open_gt(walk->gt, VM_MAX_ALTS); next_gt_allele(&called); slot *= 2)
        slots |= called.allele == walk->number ? slot : 0;
    return slots;
}

static vm_piece whole_allele(const vm_pieces *self, int32_t source, const vm_allele_walk *walk) {
    return (vm_piece){
        .edit = vm_current_edit(walk), .source = source, .slots = (uint16_t)slots_of(self, walk)};
}

static vm_status add_fixed(vm_pieces *self, int32_t source) {
    vm_allele_walk walk;
    vm_walk_alleles(&walk, self->calls, &self->calls->records[source]);
    for (bool leads = true; vm_next_allele(&walk); leads = false) {
        vm_piece piece = whole_allele(self, source, &walk);
        piece.fixed = true;
        piece.leads = leads;
        TRY(add(self, piece));
    }
    return VM_OK;
}

static bool may_insert(const vm_edit *edit) {
    return edit->length && !edit_is_snp(edit);
}

/* Two insertions at one joint exclude each other, though the alleles they came from did not. */
static vm_status find_hemmed(vm_pieces *self, int32_t first, int32_t last) {
    self->list.count = 0;
    for (int32_t source = first; source < last; source++)
        TRY(add_fixed(self, source));
    sort_from(self, 0);
    const vm_piece *end = self->list.data + self->list.count;
    for (const vm_piece *a = self->list.data; a < end; a++) {
        if (!may_insert(&a->edit))
            continue;
        for (const vm_piece *b = a + 1; b < end && b->edit.start <= a->edit.end; b++)
            if (a->source != b->source && may_insert(&b->edit))
                self->plans.data[a->source].hemmed = self->plans.data[b->source].hemmed = true;
    }
    return VM_OK;
}

static vm_status add_allele(vm_pieces *self, vm_piece whole) {
    const vm_edit *edit = &whole.edit;
    if (!self->options->split || edit_is_snp(edit) || edit_is_indel(edit))
        return add(self, whole);
    if (vm_is_cancelled(self->options->cancel))
        return VM_CANCELLED;
    vm_text ref = {self->bases + edit->start, (size_t)(edit->end - edit->start)};
    TRY(vm_align(&self->alignment, ref, (vm_text){edit->bases, (size_t)edit->length}));
    const uint8_t *steps = self->alignment.steps.data;
    bool inserts_at_edge =
        steps[0] == STEP_INSERT || steps[self->alignment.steps.count - 1] == STEP_INSERT;
    if (inserts_at_edge && self->plans.data[whole.source].hemmed)
        return add(self, whole);
    vm_change_walk walk = walk_changes(&self->alignment, ref.start, *edit);
    for (vm_piece piece = whole; vm_next_change(&walk, false);) {
        piece.edit = walk.edit;
        TRY(add(self, piece));
    }
    return VM_OK;
}

/* What several alleles of a record have is in the slots of them all. */
static void merge_shared(vm_pieces *self, size_t first) {
    vm_piece *list = self->list.data;
    size_t kept = first + 1;
    for (size_t i = kept; i < self->list.count; i++) {
        size_t same = kept - 1;
        while (same > first && !vm_same_edit(&list[same].edit, &list[i].edit, self->bases) &&
               edit_low(&list[same - 1].edit) == edit_low(&list[i].edit))
            same--;
        if (vm_same_edit(&list[same].edit, &list[i].edit, self->bases))
            list[same].slots |= list[i].slots;
        else
            list[kept++] = list[i];
    }
    self->list.count = kept;
}

static bool can_be_written(const vm_pieces *self, size_t first) {
    const vm_piece *list = self->list.data;
    for (size_t i = first; i < self->list.count; i++) {
        const vm_edit *edit = &list[i].edit;
        if (edit_is_indel(edit) && edit->start == 0) /* no base before it could be its anchor */
            return false;
    }
    return true;
}

/* A record that offers a choice of ALTs, or has another ploidy, means something that pieces cannot.
 */
static bool can_take_apart(const vm_pieces *self, const vm_allele_walk *walk) {
    if (memcmp(walk->ref.start, self->bases + walk->record->position, walk->ref.length))
        return false; /* they differ in an ambiguity code */
    if (walk->record->genotype[0] != VM_LISTED || is_polyploid(walk->record) || self->options->gt)
        return true;
    return text_is_missing(walk->gt) && text_find(walk->alts, ',') == walk->alts.length;
}

static vm_status add_record(vm_pieces *self, int32_t source) {
    size_t first = self->list.count;
    vm_allele_walk walk;
    vm_walk_alleles(&walk, self->calls, &self->calls->records[source]);
    if (self->plans.data[source].stays || !can_take_apart(self, &walk))
        return add_fixed(self, source);
    while (vm_next_allele(&walk))
        TRY(add_allele(self, whole_allele(self, source, &walk)));
    if (self->list.count > first + 1) {
        sort_from(self, first);
        merge_shared(self, first);
    }
    if (can_be_written(self, first))
        return VM_OK;
    self->list.count = first;
    return add_fixed(self, source);
}

/* Moves an indel left, but not onto the doubled coordinate `floor`, the first base, or an N. */
static void shift_indel(const vm_pieces *self, vm_edit *edit, int64_t floor) {
    int32_t furthest = MAX(edit->start - FURTHEST_SHIFT, 1);
    int32_t limit = MAX(furthest, (int32_t)((floor + 1 + (edit->length > 0)) / 2));
    int32_t leftmost = vm_left_aligned(*edit, self->bases, limit).start, start = edit->start;
    while (start > leftmost && self->bases[start - 1] != 'N')
        start--;
    *edit = vm_left_aligned(*edit, self->bases, start);
}

/* An indel stops short of the edit before it, and stays where it excludes a later one. It
 * also stops short of where another record's opposite indel was, or the two might cancel before
 * they meet their match. */
static void shift_indels(vm_pieces *self) {
    int64_t taken = -1;
    vm_piece before[2] = {{.source = -1}, {.source = -1}}; /* the last deletion and insertion */
    vm_piece *end = self->list.data + self->list.count;
    for (vm_piece *piece = self->list.data; piece < end; piece++) {
        vm_edit *edit = &piece->edit;
        bool is_free = !piece->fixed && edit_is_indel(edit) &&
                       (piece + 1 == end || edit_low(&piece[1].edit) > edit_high(edit));
        const vm_piece *opposite = &before[!edit->length];
        bool may_cancel = opposite->source >= 0 && opposite->source != piece->source;
        int64_t floor = may_cancel ? MAX(taken, edit_high(&opposite->edit)) : taken;
        if (edit_is_indel(edit))
            before[edit->length > 0] = *piece;
        if (is_free)
            shift_indel(self, edit, floor);
        taken = MAX(taken, edit_high(edit));
    }
}

vm_status vm_list_pieces(vm_pieces *self, int32_t first, int32_t last) {
    TRY(vm_plan_pieces(self, first, last));
    if (self->options->split)
        TRY(find_hemmed(self, first, last));
    self->list.count = 0;
    for (int32_t source = first; source < last; source++)
        TRY(add_record(self, source));
    sort_from(self, 0);
    if (self->options->shift)
        shift_indels(self);
    return VM_OK;
}
