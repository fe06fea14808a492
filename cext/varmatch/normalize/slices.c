/* vcfeval's decomposition: a record is cut into slices at the bases that all its alleles share.
 * So an MNP stays whole, and so do ALTs that differ from REF at the same place. */
#include "normalize/rewritten.h"
#include "vcf/align.h"
#include "vcf/gt.h"

typedef struct {
    vm_text slice;  /* its bases since the last shared one */
    size_t step;    /* the next of its alignment with REF, */
    size_t end;     /* and one past the last */
    int16_t number; /* in the record of the slice */
} allele;

typedef struct {
    const vm_rewriter *options;
    const vm_calls *calls;
    vm_alignment alignment;
    const vm_record *source;
    vm_text fields[VM_FIELDS];
    ARRAY(allele) alleles; /* REF comes first */
    ARRAY(uint8_t) steps;  /* of one allele after another */
    ARRAY(char) text;      /* of the record being written */
    vm_rewritten *out;
} slicer;

static bool is_definite_sequence(vm_text bases) {
    for (size_t i = 0; i < bases.length; i++)
        if (!is_definite(bases.start[i]))
            return false;
    return bases.length > 0;
}

/* False if an allele is not all A, C, G and T. The padding is a first base that all share. */
static bool survey_alleles(const slicer *self, size_t *padding) {
    vm_text ref = self->fields[VM_REF];
    *padding = 1;
    for (vm_text alts = self->fields[VM_ALT]; alts.start;) {
        vm_text alt = text_next(&alts, ',');
        if (!is_definite_sequence(alt))
            return false;
        *padding &= *alt.start == *ref.start;
    }
    return is_definite_sequence(ref);
}

static vm_status add_allele(slicer *self, vm_text ref, vm_text bases) {
    vm_alignment *alignment = &self->alignment;
    size_t first = self->steps.count;
    TRY(vm_align_as_vcfeval(alignment, ref, bases));
    TRY(RESERVE(self->steps, first + alignment->steps.count));
    memcpy(self->steps.data + first, alignment->steps.data, alignment->steps.count);
    self->steps.count += alignment->steps.count;
    TRY(RESERVE(self->alleles, self->alleles.count + 1));
    self->alleles.data[self->alleles.count++] =
        (allele){.slice = {bases.start, 0}, .step = first, .end = self->steps.count};
    return VM_OK;
}

static vm_text without(size_t padding, vm_text bases) {
    return (vm_text){bases.start + padding, bases.length - padding};
}

static vm_status align_alleles(slicer *self, size_t padding) {
    vm_text ref = without(padding, self->fields[VM_REF]);
    self->alleles.count = self->steps.count = 0;
    TRY(add_allele(self, ref, ref));
    for (vm_text alts = self->fields[VM_ALT]; alts.start;) {
        if (vm_is_cancelled(self->options->cancel))
            return VM_CANCELLED;
        TRY(add_allele(self, ref, without(padding, text_next(&alts, ','))));
    }
    return VM_OK;
}

/* Equal slices get one number. Returns whether any is empty, and so needs an anchor. */
static bool number_alleles(slicer *self) {
    bool has_empty = false;
    int16_t distinct = 0;
    for (allele *own = self->alleles.data; own < self->alleles.data + self->alleles.count; own++) {
        const allele *same = self->alleles.data;
        while (!text_equals(same->slice, own->slice))
            same++;
        own->number = same == own ? distinct++ : same->number;
        has_empty |= !own->slice.length;
    }
    return has_empty;
}

static bool is_called(const slicer *self) {
    vm_allele_walk walk;
    for (vm_walk_alleles(&walk, self->calls, self->source); vm_next_allele(&walk);)
        if (self->alleles.data[walk.number].number)
            return true;
    return false;
}

/* With `before` and `after` shared bases around each. */
static char *put_alleles(char *out, const slicer *self, size_t before, size_t after) {
    for (size_t i = 0, written = 0; i < self->alleles.count; i++) {
        vm_text slice = self->alleles.data[i].slice;
        if ((size_t)self->alleles.data[i].number == written) {
            out = text_put(out, (vm_text){slice.start - before, before + slice.length + after});
            *out++ = written++ ? ',' : '\t';
        }
    }
    out[-1] = '\t';
    return out;
}

static char *put_gt(char *out, const slicer *self) {
    vm_gt gt = open_gt(self->fields[VM_GT], (int64_t)self->alleles.count - 1);
    while (next_gt_allele(&gt)) {
        if (gt.mark)
            *out++ = gt.mark;
        out = gt.allele == VM_NO_ALLELE
                  ? text_put(out, TEXT("."))
                  : put_count(out, (uint32_t)self->alleles.data[gt.allele].number);
    }
    return text_put_field(out, NO_TEXT);
}

/* Its text is no longer than the source's, but for a dot in each empty slot of the GT. */
static vm_status write_slice(slicer *self) {
    bool needs_anchor = number_alleles(self);
    if (!is_called(self))
        return VM_OK;
    const vm_text *fields = self->fields, ref = self->alleles.data->slice;
    size_t offset = (size_t)(ref.start - fields[VM_REF].start), before = needs_anchor && offset;
    vm_record record = *self->source;
    record.position += (int32_t)(offset - before);
    record.ref_length = (uint32_t)(ref.length + needs_anchor);
    for (int slot = 0; slot < 2; slot++)
        if (record.genotype[slot] > 0)
            record.genotype[slot] = self->alleles.data[record.genotype[slot]].number;
    vm_text old = through(fields[VM_REF], fields[VM_SAMPLE]);
    TRY(RESERVE(self->text, old.length + fields[VM_GT].length + 1));
    char *start = self->text.data, *out = put_alleles(start, self, before, needs_anchor - before);
    if (have_same_alleles(start, old.start)) {
        keep(self->out, *self->source);
        return VM_OK;
    }
    out = text_put_field(put_gt(out, self), through(fields[VM_FILTER], fields[VM_SAMPLE]));
    keep_new(self->out, record, start, out - start);
    return VM_OK;
}

/* Takes each allele up to the next base of REF, and says whether they all have that base. */
static bool reach_next_base(slicer *self) {
    const vm_text *ref = &self->alleles.data->slice;
    bool is_shared = true;
    for (allele *own = self->alleles.data; own < self->alleles.data + self->alleles.count; own++) {
        for (; own->step < own->end && self->steps.data[own->step] == STEP_INSERT; own->step++)
            own->slice.length++;
        is_shared &= own->step < own->end && self->steps.data[own->step] == STEP_PAIR &&
                     own->slice.start[own->slice.length] == ref->start[ref->length];
    }
    return is_shared;
}

static vm_status write_slices(slicer *self) {
    allele *ref = self->alleles.data;
    for (;;) {
        bool is_shared = reach_next_base(self);
        if (ref->step == ref->end)
            return write_slice(self);
        if (is_shared)
            TRY(write_slice(self));
        for (allele *own = ref; own < ref + self->alleles.count; own++) {
            own->slice.length += self->steps.data[own->step++] == STEP_PAIR;
            if (is_shared)
                own->slice = (vm_text){own->slice.start + own->slice.length, 0};
        }
    }
}

static int64_t place_of(const vm_record *record) {
    return (int64_t)record->contig << 32 | record->position;
}

/* The matcher chooses the place of a padded indel that has another record inside it. Slicing would
 * take that choice away, so records whose REFs overlap stay as they are written. */
static vm_status slice_records(slicer *self) {
    const vm_record *end = self->calls->records + self->calls->count;
    int64_t reached = -1;
    for (const vm_record *own = self->calls->records; own < end; own++) {
        bool overlaps = place_of(own) < reached;
        reached = MAX(reached, place_of(own) + own->ref_length);
        overlaps |= own + 1 < end && place_of(own + 1) < reached;
        self->source = own;
        record_fields(self->calls, own, VM_FIELDS, self->fields);
        size_t padding;
        if ((overlaps && !self->options->whole_ref) || !survey_alleles(self, &padding)) {
            keep(self->out, *own);
            continue;
        }
        TRY(align_alleles(self, padding));
        TRY(write_slices(self));
    }
    return VM_OK;
}

vm_status vm_write_slices(const vm_rewriter *options, const vm_calls *calls, vm_rewritten *out) {
    slicer self = {.options = options, .calls = calls, .out = out};
    vm_status status = slice_records(&self);
    vm_free_alignment(&self.alignment);
    free(self.alleles.data);
    free(self.steps.data);
    free(self.text.data);
    return status;
}
