/* Normalization as defined by Tan, Abecasis and Kang (2015), without copying an allele. */
#include "normalize/normal_form.h"

static char base_at(const vm_locus *locus, size_t allele, int64_t place) {
    const char *start = locus->contig.start + locus->position;
    return continued_base(start, locus->alleles[allele].start, place - locus->position, true);
}

static bool start_alike(const vm_locus *locus, vm_frame frame) {
    for (size_t i = 1; i < locus->count; i++)
        if (base_at(locus, i, frame.start) != base_at(locus, 0, frame.start))
            return false;
    return true;
}

/* `*`, <NON_REF> and symbolic alleles mean what they do only at the place where they are. */
bool vm_can_realign(const vm_locus *locus) {
    bool differ = false;
    for (size_t i = 1; i < locus->count; i++) {
        if (!vm_is_sequence(locus->alleles[i]))
            return false;
        differ |= !text_equals(locus->alleles[i], locus->alleles[0]);
    }
    return differ;
}

vm_frame vm_leftmost_frame(const vm_locus *locus, int64_t first) {
    vm_frame frame = frame_as_written(locus);
    int64_t last = INT64_MAX; /* where the shortest allele's last base is */
    for (size_t i = 0; i < locus->count; i++)
        last = MIN(last, framed_end(locus, i, frame) - 1);
    /* At the first base, the anchor stays on the right. */
    frame.cut = MAX(last - first, 0);
    for (size_t i = 1; i < locus->count; i++)
        frame.cut = shared_ending(locus->contig.start + locus->position, locus->alleles[0],
                                  locus->alleles[i], frame.cut, true);
    last -= frame.cut;
    frame.start = MIN(frame.start, last);
    while (frame.start < last && start_alike(locus, frame))
        frame.start++;
    return frame;
}

uint64_t vm_locus_key(const vm_locus *locus) {
    vm_frame frame = vm_leftmost_frame(locus, 0);
    uint64_t key = 0;
    for (size_t i = 0; i < locus->count; i++) {
        uint64_t hash = vm_mix((uint64_t)frame.start, i > 0);
        for (int64_t place = frame.start; place < framed_end(locus, i, frame); place++)
            hash = vm_mix(hash, (uint8_t)base_at(locus, i, place));
        key += hash;
    }
    return key;
}

char *vm_put_allele(char *out, const vm_locus *locus, size_t allele, vm_frame frame) {
    int64_t place = frame.start, end = framed_end(locus, allele, frame);
    for (; place < MIN(end, locus->position); place++)
        *out++ = base_at(locus, allele, place);
    if (place >= end)
        return out;
    /* A record that is not realigned needs no contig, and may lie outside its own. */
    const char *own = locus->alleles[allele].start + (place - locus->position);
    return text_put(out, (vm_text){own, (size_t)(end - place)});
}

/* Appends a part. False if it has no anchor, or if left-aligning takes it past `*free_from`. */
static bool add_part(vm_parts *self, vm_text contig, vm_part part, int64_t *free_from) {
    vm_locus locus = {contig, part.alleles, 2, part.position};
    int64_t end = part.position + (int64_t)part.alleles[0].length;
    if (part.position == 0 && !(part.alleles[0].length && part.alleles[1].length)) {
        if (end >= (int64_t)contig.length)
            return false;
        for (int i = 0; i < 2; i++) {
            char *copy = self->bases.data + self->bases.count;
            *text_put(copy, part.alleles[i]) =
                is_definite(contig.start[end]) ? contig.start[end] : 'N';
            part.alleles[i] = (vm_text){copy, part.alleles[i].length + 1};
            self->bases.count += part.alleles[i].length;
        }
        /* Readers take a shared first base for the anchor, and so see the change a base later. */
        end += *part.alleles[0].start == *part.alleles[1].start;
    }
    if (self->list.count && part.position - vm_leftmost_frame(&locus, 0).cut < *free_from)
        return false;
    *free_from = end;
    self->list.data[self->list.count++] = part;
    return true;
}

/* Each mismatch of the alignment is a part, and so is each run of gaps. */
static bool add_parts(vm_parts *self, vm_text contig, vm_text ref, vm_edit whole) {
    int64_t free_from = 0;
    self->list.count = 0;
    for (vm_change_walk walk = walk_changes(&self->alignment, ref.start, whole);
         vm_next_change(&walk, true);) {
        vm_part part = {{walk.ref, {walk.edit.bases, (size_t)walk.edit.length}}, walk.edit.start};
        if (!add_part(self, contig, part, &free_from))
            return false;
    }
    return true;
}

vm_status vm_find_parts(vm_parts *self, const vm_locus *locus) {
    size_t most = locus->alleles[0].length + locus->alleles[1].length + 2;
    TRY(RESERVE(self->bases, 3 * most));
    TRY(RESERVE(self->list, most));
    /* Starting from the normal form, every way to write a variant gives the same parts. */
    vm_frame frame = vm_leftmost_frame(locus, 0);
    char *ref = self->bases.data, *alt = vm_put_allele(ref, locus, 0, frame);
    char *end = vm_put_allele(alt, locus, 1, frame);
    self->bases.count = (size_t)(end - ref);
    vm_edit edit = vm_trim((int32_t)frame.start, (vm_text){ref, (size_t)(alt - ref)},
                           (vm_text){alt, (size_t)(end - alt)}, 1);
    vm_text replaced = {ref + (edit.start - frame.start), (size_t)(edit.end - edit.start)};
    TRY(vm_align(&self->alignment, replaced, (vm_text){edit.bases, (size_t)edit.length}));
    if (add_parts(self, locus->contig, replaced, edit))
        return VM_OK;
    if (MIN(edit.end - edit.start, edit.length) == 1) {
        /* One pair and then a gap: try the gap first. */
        uint8_t *steps = self->alignment.steps.data;
        steps[0] = steps[1];
        steps[self->alignment.steps.count - 1] = STEP_PAIR;
        if (add_parts(self, locus->contig, replaced, edit))
            return VM_OK;
    }
    self->list.count = 0;
    return VM_OK;
}

void vm_free_parts(vm_parts *self) {
    free(self->list.data);
    free(self->bases.data);
    vm_free_alignment(&self->alignment);
}
