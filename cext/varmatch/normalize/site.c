/* Normalization as defined by Tan, Abecasis and Kang (2015), without copying an allele. */
#include "normalize/site.h"

static char base_at(const vm_site *site, size_t allele, int64_t place) {
    if (place >= site->position)
        return site->alleles[allele].start[place - site->position];
    char base = site->contig.start[place];
    return is_definite(base) ? base : 'N'; /* VCF has no other ambiguity code */
}

static bool end_alike(const vm_site *site, vm_frame frame) {
    char base = base_at(site, 0, framed_end(site, 0, frame) - 1);
    for (size_t i = 1; i < site->count; i++)
        if (base_at(site, i, framed_end(site, i, frame) - 1) != base)
            return false;
    return true;
}

static bool start_alike(const vm_site *site, vm_frame frame) {
    for (size_t i = 1; i < site->count; i++)
        if (base_at(site, i, frame.start) != base_at(site, 0, frame.start))
            return false;
    return true;
}

/* `*`, <NON_REF> and symbolic alleles mean what they do only at the place where they are. */
bool vm_can_realign(const vm_site *site) {
    bool differ = false;
    for (size_t i = 1; i < site->count; i++) {
        if (!vm_is_sequence(site->alleles[i]))
            return false;
        differ |= !text_equals(site->alleles[i], site->alleles[0]);
    }
    return differ;
}

static vm_frame leftmost_frame(const vm_site *site, int64_t first) {
    vm_frame frame = frame_as_written(site);
    int64_t last = INT64_MAX; /* where the shortest allele's last base is */
    for (size_t i = 0; i < site->count; i++)
        last = MIN(last, framed_end(site, i, frame) - 1);
    /* At the first base, the anchor stays on the right. */
    for (; last > first && end_alike(site, frame); last--)
        frame.cut++;
    frame.start = MIN(frame.start, last);
    while (frame.start < last && start_alike(site, frame))
        frame.start++;
    return frame;
}

vm_frame vm_normal_frame(const vm_site *site) {
    return leftmost_frame(site, 0);
}

vm_frame vm_trimmed_frame(const vm_site *site) {
    return leftmost_frame(site, site->position);
}

uint64_t vm_site_key(const vm_site *site) {
    vm_frame frame = vm_normal_frame(site);
    uint64_t key = 0;
    for (size_t i = 0; i < site->count; i++) {
        uint64_t hash = vm_mix((uint64_t)frame.start, i > 0);
        for (int64_t place = frame.start; place < framed_end(site, i, frame); place++)
            hash = vm_mix(hash, (uint8_t)base_at(site, i, place));
        key += hash;
    }
    return key;
}

char *vm_put_allele(char *out, const vm_site *site, size_t allele, vm_frame frame) {
    for (int64_t place = frame.start, end = framed_end(site, allele, frame); place < end; place++)
        *out++ = base_at(site, allele, place);
    return out;
}

/* Appends a part. False if it has no anchor, or if left-aligning takes it past `*free_from`. */
static bool add_part(vm_parts *self, vm_text contig, vm_part part, int64_t *free_from) {
    vm_site site = {contig, part.alleles, 2, part.position};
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
    if (self->list.count && part.position - vm_normal_frame(&site).cut < *free_from)
        return false;
    *free_from = end;
    self->list.data[self->list.count++] = part;
    return true;
}

/* Each mismatch of the alignment is a part, and so is each run of gaps. */
static bool follow_steps(vm_parts *self, vm_text contig, vm_part rest) {
    const uint8_t *step = self->alignment.steps.data, *end = step + self->alignment.steps.count;
    int64_t free_from = 0;
    self->list.count = 0;
    while (step < end) {
        vm_part part = {{{rest.alleles[0].start, 0}, {rest.alleles[1].start, 0}}, rest.position};
        do {
            part.alleles[0].length += *step != STEP_INSERT;
            part.alleles[1].length += *step != STEP_DELETE;
        } while (*step++ != STEP_PAIR && step < end && *step != STEP_PAIR);
        if (!text_equals(part.alleles[0], part.alleles[1]) &&
            !add_part(self, contig, part, &free_from))
            return false;
        rest.alleles[0].start += part.alleles[0].length;
        rest.alleles[1].start += part.alleles[1].length;
        rest.position += (int64_t)part.alleles[0].length;
    }
    return true;
}

vm_status vm_find_parts(vm_parts *self, const vm_site *site) {
    size_t most = site->alleles[0].length + site->alleles[1].length + 2;
    TRY(RESERVE(self->bases, 3 * most));
    TRY(RESERVE(self->list, most));
    /* Starting from the normal form, every way to write a variant gives the same parts. */
    vm_frame frame = vm_normal_frame(site);
    char *ref = self->bases.data, *alt = vm_put_allele(ref, site, 0, frame);
    char *end = vm_put_allele(alt, site, 1, frame);
    self->bases.count = (size_t)(end - ref);
    vm_edit edit =
        vm_trim(0, (vm_text){ref, (size_t)(alt - ref)}, (vm_text){alt, (size_t)(end - alt)}, 1);
    vm_part whole = {
        {{ref + edit.start, (size_t)(edit.end - edit.start)}, {edit.bases, (size_t)edit.length}},
        frame.start + edit.start};
    TRY(vm_align(&self->alignment, whole.alleles[0], whole.alleles[1]));
    if (follow_steps(self, site->contig, whole))
        return VM_OK;
    if (MIN(whole.alleles[0].length, whole.alleles[1].length) == 1) {
        /* One pair and then a gap: try the gap first. */
        uint8_t *steps = self->alignment.steps.data;
        steps[0] = steps[1];
        steps[self->alignment.steps.count - 1] = STEP_PAIR;
        if (follow_steps(self, site->contig, whole))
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
