/* Rewrites records in their normal form, split and decomposed if that is asked for. */
#include "tools/fields.h"
#include "tools/site.h"

enum { MOST_DIGITS = 10, SPARE_BYTES = 64 };

typedef struct {
    const vm_normalizer *options;
    vm_normalized *out;
    bool is_full;
    vm_row *row; /* the record in hand */
    vm_line line;
    bool is_movable; /* its REF is the reference's */
    vm_alleles alleles;
    vm_narrower narrower;
    vm_parts parts;
} rewriter;

static char *put_number(char *out, int64_t number) {
    char digits[MOST_DIGITS], *end = digits + MOST_DIGITS, *first = end;
    do
        *--first = (char)('0' + number % 10);
    while (number /= 10);
    return text_put(out, (vm_text){first, (size_t)(end - first)});
}

static char *put_column(char *out, vm_text text) {
    *text_put(out, text) = '\t';
    return out + text.length + 1;
}

/* INFO/END has to follow the record, since indexes trust it. */
static char *put_moved_tail(char *out, vm_text tail, int64_t end) {
    for (vm_text info = text_nth(tail, '\t', 2); info.start;) {
        vm_text value = text_next(&info, ';');
        if (text_equals(text_next(&value, '='), TEXT("END")) && !text_is_missing(value)) {
            size_t before = (size_t)(value.start - tail.start), after = before + value.length;
            out = put_number(text_put(out, (vm_text){tail.start, before}), end);
            return text_put(out, (vm_text){tail.start + after, tail.length - after});
        }
    }
    return text_put(out, tail);
}

/* Writes REF and ALT, and describes them in the row. */
static char *put_alleles(char *out, const vm_site *site, vm_frame frame, vm_row *row) {
    vm_text ref = NO_TEXT;
    row->type = VM_TYPE_NO_SEQUENCE;
    for (size_t i = 0; i < site->count; i++) {
        vm_text allele = {out, (size_t)(vm_put_allele(out, site, i, frame) - out)};
        row->digest += vm_mix(vm_mix_bytes(i > 0, allele.start, allele.length), i > 0);
        if (i == 0)
            ref = allele;
        else
            row->type = (int16_t)vm_join_types(row->type, vm_type_of(ref, allele));
        out += allele.length;
        *out++ = i == 0 || i + 1 == site->count ? '\t' : ',';
    }
    if (row->type >= VM_TYPE_SYMBOLIC) /* INFO tells such records apart */
        row->digest = 0;
    row->flags = site->count > 2 ? VM_ROW_MULTIALLELIC : 0;
    return site->count == 1 ? put_column(out, TEXT(".")) : out;
}

static bool has_room(const rewriter *self, const vm_site *site, vm_text tail) {
    size_t size = (size_t)self->options->name_length + self->line.id.length + tail.length;
    for (size_t i = 0; i < site->count; i++)
        size += site->alleles[i].length + 2;
    return self->out->row_count < self->out->row_room &&
           (int64_t)size + SPARE_BYTES <= self->out->text_room - self->out->text_length;
}

static void write_record(rewriter *self, const vm_site *site, vm_frame frame, vm_text tail) {
    vm_normalized *out = self->out;
    if (!has_room(self, site, tail)) {
        self->is_full = true;
        return;
    }
    vm_row *row = &out->rows[out->row_count++];
    *row = (vm_row){.start = out->text_length,
                    .line = self->row->line,
                    .contig = self->row->contig,
                    .position = (int32_t)frame.start};
    char *start = out->text + out->text_length;
    char *at =
        put_column(start, (vm_text){self->options->contig, (size_t)self->options->name_length});
    at = put_column(put_column(put_number(at, frame.start + 1), NO_TEXT), self->line.id);
    at = put_alleles(at, site, frame, row);
    int64_t end = framed_end(site, 0, frame);
    bool end_moved = end != self->row->position + (int64_t)self->line.ref.length;
    at = end_moved ? put_moved_tail(at, tail, end) : text_put(at, tail);
    *at = '\n';
    row->length = (int32_t)(at - start);
    out->text_length += row->length + 1;
}

/* `*`, <NON_REF> and symbolic alleles mean what they do only at the place where they are. */
static bool can_realign(const vm_site *site) {
    bool differ = false;
    for (size_t i = 1; i < site->count; i++) {
        if (!vm_is_sequence(site->alleles[i]))
            return false;
        differ |= !text_equals(site->alleles[i], site->alleles[0]);
    }
    return differ;
}

static void write_parts(rewriter *self, vm_text contig, vm_text tail) {
    self->row->flags |= VM_ROW_DECOMPOSED;
    for (size_t i = 0; i < self->parts.list.count && !self->is_full; i++) {
        const vm_part *part = &self->parts.list.data[i];
        vm_site site = {contig, part->alleles, 2, part->position};
        write_record(self, &site, vm_normal_frame(&site), tail);
    }
}

static vm_status write_site(rewriter *self, const vm_text *alleles, size_t count, vm_text tail) {
    vm_text contig = {self->options->bases, (size_t)self->options->base_count};
    vm_site site = {contig, alleles, count, self->row->position};
    bool realigns = self->is_movable && can_realign(&site);
    vm_frame frame = realigns ? vm_normal_frame(&site) : frame_as_written(&site);
    if (frame.cut || frame.start != site.position)
        self->row->flags |= VM_ROW_REALIGNED;
    if (realigns && self->options->decompose && count == 2) {
        TRY(vm_find_parts(&self->parts, &site));
        if (self->parts.list.count > 1) {
            write_parts(self, contig, tail);
            return VM_OK;
        }
    }
    write_record(self, &site, frame, tail);
    return VM_OK;
}

static vm_status write_each_alt(rewriter *self, const vm_text *alleles, size_t count) {
    vm_narrower *narrower = &self->narrower;
    for (size_t alt = 1; alt < count && !self->is_full && !narrower->fault; alt++) {
        TRY(vm_narrow(narrower, self->line.tail, alt, count));
        self->row->flags |= VM_ROW_SPLIT | (narrower->values_lost ? VM_ROW_VALUES_LOST : 0);
        vm_text pair[] = {alleles[0], alleles[alt]};
        TRY(write_site(self, pair, 2, (vm_text){narrower->text.data, narrower->text.count}));
    }
    return VM_OK;
}

/* As in a comparison, an ambiguity code on either side is no disagreement. */
static bool is_in_reference(const vm_normalizer *options, int64_t position, vm_text ref) {
    if (position + (int64_t)ref.length > options->base_count)
        return false;
    return !ref_differs(ref, options->bases + position);
}

static vm_status rewrite(rewriter *self) {
    vm_row *row = self->row;
    TRY(vm_read_alleles(&self->alleles, &self->line));
    const vm_text *alleles = self->alleles.list.data;
    size_t count = self->alleles.list.count;
    row->type = VM_TYPE_NO_SEQUENCE;
    for (size_t i = 1; i < count; i++)
        row->type = (int16_t)vm_join_types(row->type, vm_type_of(alleles[0], alleles[i]));
    bool is_telomere = row->position < 0 || (row->position == self->options->base_count &&
                                             text_equals(alleles[0], TEXT("N")));
    bool is_placed = self->options->bases && !is_telomere;
    self->is_movable = is_placed && is_in_reference(self->options, row->position, alleles[0]);
    row->flags = (count > 2 ? VM_ROW_MULTIALLELIC : 0) |
                 (is_placed && !self->is_movable ? VM_ROW_REF_MISMATCH : 0);
    return count > 2 && self->options->split ? write_each_alt(self, alleles, count)
                                             : write_site(self, alleles, count, self->line.tail);
}

int vm_normalize(const vm_normalizer *options, const char *text, vm_row *rows, int64_t count,
                 vm_normalized *out) {
    enum { AHEAD = 8 };
    rewriter self = {.options = options,
                     .out = out,
                     .narrower.numbers = {options->numbers, (size_t)options->numbers_length}};
    int result = VM_OK;
    for (out->rows_read = 0; out->rows_read < count; out->rows_read++) {
        int32_t later = rows[MIN(out->rows_read + AHEAD, count - 1)].position;
        if (later >= 0 && later < options->base_count)
            __builtin_prefetch(options->bases + later);
        int64_t text_length = out->text_length, row_count = out->row_count;
        self.row = &rows[out->rows_read];
        self.line = vm_split_line(row_text(text, self.row));
        self.narrower.fault = self.row->flags & VM_ROW_UNUSABLE;
        result = self.narrower.fault ? VM_OK : rewrite(&self);
        if (self.narrower.fault) {
            out->text_length = text_length;
            out->row_count = row_count;
            self.is_full = !vm_copy_row(options, text, self.row, out);
        }
        if (result || self.is_full) {
            out->text_length = text_length;
            out->row_count = row_count;
            break;
        }
    }
    vm_free_alleles(&self.alleles);
    vm_free_narrower(&self.narrower);
    vm_free_parts(&self.parts);
    return result;
}
