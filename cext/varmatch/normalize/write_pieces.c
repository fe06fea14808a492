/* Writes pieces as records. */
#include "normalize/pieces.h"
#include "normalize/rewritten.h"
#include "vcf/gt.h"

typedef struct {
    vm_pieces pieces;
    ARRAY(char) text; /* of the record being written */
    vm_rewritten *out;
} writer;

/* One or two pieces that share a record. */
typedef struct {
    const vm_piece *pieces;
    int count;
    int32_t start, end;
} site;

static int32_t anchored_start(const vm_piece *piece) {
    return piece->edit.start - edit_is_indel(&piece->edit);
}

static const vm_record *source_of(const writer *self, const vm_piece *piece) {
    return &self->pieces.calls->records[piece->source];
}

static bool have_same_filters(const writer *self, const vm_piece *a, const vm_piece *b) {
    vm_text first[VM_FILTER + 1], second[VM_FILTER + 1];
    record_fields(self->pieces.calls, source_of(self, a), VM_FILTER + 1, first);
    record_fields(self->pieces.calls, source_of(self, b), VM_FILTER + 1, second);
    return text_equals(first[VM_FILTER], second[VM_FILTER]);
}

/* Whether a piece and the next must lie on different haplotypes, and fit in one record. */
static bool pairs_with_next(const writer *self, const vm_piece *a, const vm_piece *end) {
    const vm_piece *b = a + 1;
    if (b == end || a->fixed || b->fixed || a->slots == BOTH_SLOTS || b->slots == BOTH_SLOTS ||
        anchored_start(a) != anchored_start(b) || edit_is_snp(&a->edit) != edit_is_snp(&b->edit))
        return false;
    if (is_polyploid(source_of(self, a)) || is_polyploid(source_of(self, b)))
        return false;
    /* Padding the shorter allele could move it onto the piece that follows. */
    if (a->edit.end != b->edit.end && b + 1 < end &&
        b[1].edit.start <= MAX(a->edit.end, b->edit.end))
        return false;
    if (a->source == b->source)
        return a->slots != b->slots;
    return self->pieces.options->join && edit_low(&b->edit) <= edit_high(&a->edit) &&
           !vm_same_edit(&a->edit, &b->edit, self->pieces.bases) && have_same_filters(self, a, b);
}

static char *put_span(char *out, const char *contig, int32_t start, int32_t end) {
    return text_put(out, (vm_text){contig + start, (size_t)(end - start)});
}

static char *put_alleles(char *out, const site *own, const char *contig) {
    out = put_span(out, contig, own->start, own->end);
    for (const vm_piece *piece = own->pieces; piece < own->pieces + own->count; piece++) {
        *out++ = piece == own->pieces ? '\t' : ',';
        out = put_span(out, contig, own->start, piece->edit.start);
        for (int32_t i = 0; i < piece->edit.length; i++)
            *out++ = edit_base(&piece->edit, contig, i);
        out = put_span(out, contig, piece->edit.end, own->end);
    }
    return text_put_field(out, NO_TEXT);
}

static void set_genotype(const writer *self, const site *own, vm_record *record) {
    if (self->pieces.options->gt) {
        memcpy(record->genotype, self->pieces.options->genotype, sizeof record->genotype);
        record->flags &= (uint8_t)~VM_PHASED;
    } else if (record->genotype[0] != VM_LISTED) {
        for (int slot = 0; slot < 2; slot++)
            record->genotype[slot] = own->pieces->slots >> slot & 1 ? 1 : own->count == 2 ? 2 : 0;
        if (own->pieces[0].source != own->pieces[own->count - 1].source)
            record->flags &= (uint8_t)~VM_PHASED;
    }
}

static char *put_polyploid_gt(char *out, unsigned slots, vm_text old) {
    for (vm_gt called = open_gt(old, VM_MAX_ALTS); next_gt_allele(&called); slots >>= 1) {
        if (called.mark)
            *out++ = called.mark;
        *out++ = slots & 1 ? '1' : '0';
    }
    return text_put_field(out, NO_TEXT);
}

static char *put_gt(char *out, const writer *self, const vm_record *record, unsigned slots,
                    vm_text old) {
    const char *given = self->pieces.options->gt;
    if (given)
        return text_put_field(out, (vm_text){given, strlen(given)});
    if (record->genotype[0] == VM_LISTED)
        return is_polyploid(record) ? put_polyploid_gt(out, slots, old) : text_put_field(out, old);
    *out++ = (char)('0' + record->genotype[0]);
    if (memchr(old.start, '/', old.length) || memchr(old.start, '|', old.length)) {
        *out++ = record->flags & VM_PHASED ? '|' : '/';
        *out++ = (char)('0' + record->genotype[1]);
    }
    return text_put_field(out, NO_TEXT);
}

static vm_status write_site(writer *self, const site *own) {
    enum { SEPARATORS_AND_GT = 32 };
    const vm_piece *first = own->pieces, *last = first + own->count - 1;
    const vm_record *source = source_of(self, first);
    if (source_of(self, last)->score > source->score)
        source = source_of(self, last);
    vm_text fields[VM_FIELDS];
    record_fields(self->pieces.calls, source, VM_FIELDS, fields);
    size_t room = through(fields[VM_REF], fields[VM_SAMPLE]).length + SEPARATORS_AND_GT;
    TRY(RESERVE(self->text, room + 3 * (size_t)(own->end - own->start) +
                                (size_t)first->edit.length + (size_t)last->edit.length));
    vm_record record = *source;
    char *start = self->text.data, *out = start;
    if (first->fixed) {
        out = text_put_field(out, fields[VM_REF]);
        out = text_put_field(out, text_nth(fields[VM_ALT], ',', first->edit.allele - 1));
    } else {
        out = put_alleles(out, own, self->pieces.bases);
        record.position = own->start;
        record.ref_length = (uint32_t)(own->end - own->start);
    }
    set_genotype(self, own, &record);
    vm_text alleles = {start, (size_t)(out - 1 - start)};
    if (!self->pieces.options->gt && record.position == source->position &&
        first->source == last->source &&
        (record.genotype[0] == record.genotype[1]) ==
            (source->genotype[0] == source->genotype[1]) &&
        text_equals(alleles, through(fields[VM_REF], fields[VM_ALT]))) {
        keep(self->out, *source);
        return VM_OK;
    }
    out = put_gt(out, self, &record, first->slots, fields[VM_GT]);
    out = text_put_field(out, through(fields[VM_FILTER], fields[VM_SAMPLE]));
    keep_new(self->out, record, start, out - start);
    return VM_OK;
}

static vm_status write_pieces(writer *self) {
    const vm_piece *piece = self->pieces.list.data, *end = piece + self->pieces.list.count;
    while (piece < end) {
        int count = pairs_with_next(self, piece, end) ? 2 : 1;
        site own = {piece, count, anchored_start(piece),
                    MAX(piece->edit.end, piece[count - 1].edit.end)};
        if (!piece->fixed || self->pieces.options->gt)
            TRY(write_site(self, &own));
        else if (piece->leads)
            keep(self->out, *source_of(self, piece));
        piece += count;
    }
    return VM_OK;
}

static vm_status rewrite_contigs(writer *self, const vm_sequences *sequences) {
    const vm_calls *calls = self->pieces.calls;
    for (int32_t first = 0, last = 0; first < calls->count; first = last) {
        int32_t contig = calls->records[first].contig;
        while (last < calls->count && calls->records[last].contig == contig)
            last++;
        self->pieces.bases = sequences->bases + sequences->offsets[contig];
        TRY(vm_list_pieces(&self->pieces, first, last));
        TRY(write_pieces(self));
    }
    return VM_OK;
}

int vm_rewrite(const vm_rewriter *options, const vm_sequences *sequences, const vm_calls *calls,
               vm_rewritten *out) {
    out->record_count = out->text_length = 0;
    if (options->as_vcfeval)
        return vm_write_slices(options, calls, out);
    writer self = {.pieces = {.options = options, .calls = calls}, .out = out};
    vm_status status = rewrite_contigs(&self, sequences);
    free(self.pieces.list.data);
    free(self.pieces.claims.data);
    free(self.pieces.plans.data);
    vm_free_alignment(&self.pieces.alignment);
    free(self.text.data);
    return status;
}
