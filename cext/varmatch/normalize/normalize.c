/* Rewrites records in their normal form, split and decomposed if that is asked for. */
#include "normalize/neighbours.h"
#include "normalize/split_fields.h"
#include "vcf/alts.h"

enum { MOST_DIGITS = 10, SPARE_BYTES = 64 };

typedef struct {
    const vm_normalizer *options;
    vm_normalized *out;
    const char *text;
    vm_neighbours group;
    vm_row *row; /* the record in hand */
    vm_columns line;
    bool is_movable; /* its REF is the reference's */
    vm_alleles alleles;
    vm_narrower narrower;
    vm_parts parts;
    ARRAY(char) framed; /* a REF and an ALT */
} rewriter;

static char *put_number(char *out, int64_t number) {
    char digits[MOST_DIGITS], *end = digits + MOST_DIGITS, *first = end;
    do
        *--first = (char)('0' + number % 10);
    while (number /= 10);
    return text_put(out, (vm_text){first, (size_t)(end - first)});
}

/* INFO/END has to follow the record, since indexes trust it. */
static char *put_moved_tail(char *out, vm_text tail, int64_t end) {
    vm_text value = find_info(text_nth(tail, '\t', 2), TEXT("END"));
    if (text_is_missing(value))
        return text_put(out, tail);
    size_t before = (size_t)(value.start - tail.start), after = before + value.length;
    out = put_number(text_put(out, (vm_text){tail.start, before}), end);
    return text_put(out, (vm_text){tail.start + after, tail.length - after});
}

/* Writes REF and ALT, and describes them in the row. */
static char *put_alleles(char *out, const vm_locus *locus, vm_frame frame, vm_row *row) {
    vm_text ref = NO_TEXT;
    for (size_t i = 0; i < locus->count; i++) {
        vm_text allele = {out, (size_t)(vm_put_allele(out, locus, i, frame) - out)};
        row->digest += vm_mix(vm_mix_bytes(i > 0, allele.start, allele.length), i > 0);
        if (i == 0)
            ref = allele;
        else
            row->type = (int16_t)vm_join_types(row->type, vm_type_of(ref, allele));
        out += allele.length;
        *out++ = i == 0 || i + 1 == locus->count ? '\t' : ',';
    }
    if (row->type >= VM_TYPE_SYMBOLIC) /* INFO tells such records apart */
        row->digest = 0;
    row->flags = locus->count > 2 ? VM_ROW_MULTIALLELIC : 0;
    return locus->count == 1 ? text_put_field(out, TEXT(".")) : out;
}

/* Starts a row with the contig's name, if there is room for that and `size` bytes more. */
static vm_row *begin_row(rewriter *self, size_t size) {
    vm_normalized *out = self->out;
    vm_text name = {self->options->contig, (size_t)self->options->name_length};
    out->is_full |= out->row_count == out->row_room ||
                    (int64_t)(name.length + size) + SPARE_BYTES > out->text_room - out->text_length;
    if (out->is_full)
        return NULL;
    vm_row *row = &out->rows[out->row_count++];
    *row = (vm_row){.start = out->text_length,
                    .line = self->row->line,
                    .contig = self->row->contig,
                    .type = VM_TYPE_NO_SEQUENCE};
    out->text_length = text_put_field(out->text + out->text_length, name) - out->text;
    return row;
}

static void end_row(vm_normalized *out, vm_row *row, char *end) {
    *end = '\n';
    out->text_length = end + 1 - out->text;
    row->length = (int32_t)(out->text_length - 1 - row->start);
}

/* An unusable record is written as it is, but for the contig's name. */
static void copy_record(rewriter *self) {
    vm_text rest = row_text(self->text, self->row);
    text_next(&rest, '\t');
    vm_row *row = begin_row(self, rest.length);
    if (!row)
        return;
    row->position = self->row->position;
    self->row->flags = row->flags = VM_ROW_UNUSABLE;
    self->row->type = row->type;
    end_row(self->out, row, text_put(self->out->text + self->out->text_length, rest));
}

static void write_record(rewriter *self, const vm_locus *locus, vm_frame frame, vm_text tail) {
    size_t size = self->line.id.length + tail.length;
    for (size_t i = 0; i < locus->count; i++)
        size += locus->alleles[i].length + 2;
    vm_row *row = begin_row(self, size);
    if (!row)
        return;
    row->position = (int32_t)frame.start;
    char *at = self->out->text + self->out->text_length;
    at = text_put_field(text_put_field(put_number(at, frame.start + 1), NO_TEXT), self->line.id);
    at = put_alleles(at, locus, frame, row);
    row->flags |= self->row->flags & VM_ROW_REF_MISMATCH;
    int64_t end = framed_end(locus, 0, frame);
    bool end_moved = end != self->row->position + (int64_t)self->line.ref.length;
    end_row(self->out, row, end_moved ? put_moved_tail(at, tail, end) : text_put(at, tail));
}

static vm_locus locus_in_hand(const rewriter *self, const vm_text *alleles, size_t count) {
    vm_text contig = {self->options->bases, (size_t)self->options->base_count};
    return (vm_locus){contig, alleles, count, self->row->position};
}

static vm_span framed_span(rewriter *self, const vm_locus *locus, size_t allele, vm_frame frame) {
    char *ref = self->framed.data, *alt = vm_put_allele(ref, locus, 0, frame);
    char *end = vm_put_allele(alt, locus, allele, frame);
    return span_of(frame.start, (vm_text){ref, (size_t)(alt - ref)},
                   (vm_text){alt, (size_t)(end - alt)});
}

/* A deletion does not move up to an insertion either: the two might cancel, and match nothing. */
static bool may_start_at(const vm_room *room, int64_t low) {
    return low < room->span.low ? (room->any.floor | 1) < low : room->any.floor < room->span.low;
}

/* Trimming puts an indel at the first of its own places, which must be free on its haplotype. To
 * go further it must pass no call at all, since a comparison may put any two on one haplotype. */
static bool may_take(const vm_room *room, vm_span span) {
    vm_span old = room->span;
    if (span.low == old.low && span.high == old.high)
        return true;
    if (span.low < old.low)
        return may_start_at(room, span.low) && old.first_high < room->any.limit;
    return room->own.floor < old.low && old.first_high < room->own.limit;
}

/* Moves the rooms of the locus's ALTs to the frame, if every one may go. */
static bool take_frame(rewriter *self, const vm_locus *locus, vm_frame frame, vm_room *rooms) {
    for (size_t i = 1; rooms && i < locus->count; i++)
        if (rooms[i - 1].is_called && !may_take(&rooms[i - 1], framed_span(self, locus, i, frame)))
            return false;
    for (size_t i = 1; rooms && i < locus->count; i++)
        if (rooms[i - 1].is_called)
            rooms[i - 1].span = framed_span(self, locus, i, frame);
    return true;
}

static vm_locus part_locus(const rewriter *self, const vm_locus *whole, size_t number) {
    const vm_part *part = &self->parts.list.data[number];
    return (vm_locus){whole->contig, part->alleles, 2, part->position};
}

/* Likewise for the parts of one ALT, which must overlap no other call. */
static bool take_parts(rewriter *self, const vm_locus *whole, vm_room *room) {
    if (!room || !room->is_called)
        return true;
    vm_locus first = part_locus(self, whole, 0);
    vm_locus last = part_locus(self, whole, self->parts.list.count - 1);
    vm_span span = join_spans(framed_span(self, &first, 1, vm_leftmost_frame(&first, 0)),
                              framed_span(self, &last, 1, vm_leftmost_frame(&last, 0)));
    if (!may_start_at(room, span.low) || room->any.limit <= MAX(span.high, room->span.high))
        return false;
    room->span = span;
    return true;
}

static void write_parts(rewriter *self, const vm_locus *whole, vm_text tail) {
    self->row->flags |= VM_ROW_DECOMPOSED;
    for (size_t i = 0; i < self->parts.list.count && !self->out->is_full; i++) {
        vm_locus locus = part_locus(self, whole, i);
        int64_t first = self->options->keep_places ? MAX(locus.position - 1, 0) : 0;
        write_record(self, &locus, vm_leftmost_frame(&locus, first), tail);
    }
}

static bool is_realigned(const vm_locus *locus, vm_frame frame) {
    return frame.cut || frame.start != locus->position;
}

/* Another call is in the way of the normal form. As in vt, that stops it only on request. */
static vm_frame frame_beside_calls(rewriter *self, const vm_locus *locus, vm_room *rooms) {
    self->row->flags |= self->options->keep_haplotypes ? VM_ROW_HELD : VM_ROW_PASSED_CALL;
    if (!self->options->keep_haplotypes)
        return vm_leftmost_frame(locus, 0);
    vm_frame trimmed = vm_leftmost_frame(locus, locus->position);
    return take_frame(self, locus, trimmed, rooms) ? trimmed : frame_as_written(locus);
}

/* `rooms` are those of the locus's ALTs, or NULL. An indel moves no further left than `first`. */
static vm_status write_locus(rewriter *self, vm_locus locus, vm_room *rooms, int64_t first,
                             vm_text tail) {
    const vm_normalizer *options = self->options;
    bool realigns =
        self->is_movable && (options->decompose || !options->keep_places) && vm_can_realign(&locus);
    vm_frame frame = realigns ? vm_leftmost_frame(&locus, first) : frame_as_written(&locus);
    bool moves = is_realigned(&locus, frame);
    if (realigns && options->decompose && locus.count == 2) {
        TRY(vm_find_parts(&self->parts, &locus));
        if (self->parts.list.count > 1 && take_parts(self, &locus, rooms)) {
            self->row->flags |= moves ? VM_ROW_REALIGNED : 0;
            write_parts(self, &locus, tail);
            return VM_OK;
        }
        self->row->flags |= self->parts.list.count > 1 ? VM_ROW_HELD : 0;
    }
    if (moves && !take_frame(self, &locus, frame, rooms))
        frame = frame_beside_calls(self, &locus, rooms);
    self->row->flags |= is_realigned(&locus, frame) ? VM_ROW_REALIGNED : 0;
    write_record(self, &locus, frame, tail);
    return VM_OK;
}

static int64_t first_place(const rewriter *self) {
    return self->options->keep_places ? self->row->position : 0;
}

static vm_edit rightmost_edit(const vm_locus *locus, size_t alt) {
    return vm_trim((int32_t)locus->position, locus->alleles[0], locus->alleles[alt], 0);
}

/* The second of a call's two indels moves left only as far as both can together. At one base,
 * hap.py would join the two again, and neither could match without the other. */
static int64_t staggered_place(const rewriter *self, const vm_locus *locus, const vm_room *rooms,
                               size_t alt) {
    int64_t first = first_place(self);
    if (!self->options->stagger || !rooms || !rooms[alt].is_separated)
        return first;
    const vm_room *room = &rooms[alt];
    vm_edit own = rightmost_edit(locus, alt);
    if (!edit_is_indel(&own) || room->span.low <= room->any.floor ||
        room->any.limit <= room->span.high)
        return first;
    for (size_t other = 1; other < locus->count; other++) {
        if (!rooms[other].is_separated)
            continue;
        vm_edit earlier = rightmost_edit(locus, other);
        if (!edit_is_indel(&earlier) || edit_low(&own) <= edit_low(&earlier))
            continue;
        vm_text alleles[] = {locus->alleles[0], locus->alleles[alt], locus->alleles[other]};
        vm_locus both = locus_in_hand(self, alleles, 3);
        vm_frame frame = vm_leftmost_frame(&both, first);
        if (!may_start_at(room, 2 * frame.start + 2))
            frame = vm_leftmost_frame(&both, locus->position);
        int64_t end = MIN(framed_end(&both, 0, frame), framed_end(&both, 1, frame));
        return MAX(first, MIN(end, own.start) - 1);
    }
    return first;
}

static vm_status write_each_alt(rewriter *self, const vm_locus *locus, vm_room *rooms) {
    vm_narrower *narrower = &self->narrower;
    for (size_t alt = 1; alt < locus->count && !self->out->is_full && !narrower->fault; alt++) {
        TRY(vm_narrow(narrower, &self->line, alt, locus->count));
        self->row->flags |= VM_ROW_SPLIT | (narrower->values_lost ? VM_ROW_VALUES_LOST : 0);
        vm_text pair[] = {locus->alleles[0], locus->alleles[alt]};
        TRY(write_locus(self, locus_in_hand(self, pair, 2), rooms ? rooms + alt : NULL,
                        staggered_place(self, locus, rooms, alt),
                        (vm_text){narrower->text.data, narrower->text.count}));
    }
    return VM_OK;
}

/* Takes a record in hand, and describes it in its row. */
static vm_status read_record(rewriter *self, vm_row *row) {
    if (row == self->row)
        return VM_OK;
    self->row = row;
    self->is_movable = false;
    if (row->flags & VM_ROW_UNUSABLE)
        return VM_OK;
    split_columns(row_text(self->text, row), &self->line);
    TRY(vm_read_alleles(&self->alleles, &self->line));
    const vm_text *alleles = self->alleles.list.data;
    size_t count = self->alleles.list.count;
    row->type = VM_TYPE_NO_SEQUENCE;
    for (size_t i = 1; i < count; i++)
        row->type = (int16_t)vm_join_types(row->type, vm_type_of(alleles[0], alleles[i]));
    bool is_telomere = row->position < 0 || (row->position == self->options->base_count &&
                                             text_equals(alleles[0], TEXT("N")));
    bool is_placed = self->options->bases && !is_telomere;
    self->is_movable = is_placed &&
                       row->position + (int64_t)alleles[0].length <= self->options->base_count &&
                       !ref_differs(alleles[0], self->options->bases + row->position);
    row->flags = (count > 2 ? VM_ROW_MULTIALLELIC : 0) |
                 (is_placed && !self->is_movable ? VM_ROW_REF_MISMATCH : 0);
    return RESERVE(self->framed, self->line.ref.length + self->line.alts.length + SPARE_BYTES);
}

static vm_status rewrite(rewriter *self, const vm_member *member) {
    vm_locus locus = locus_in_hand(self, self->alleles.list.data, self->alleles.list.count);
    vm_room *rooms = vm_enter_member(&self->group, member);
    if (locus.count > 2 && self->options->split)
        TRY(write_each_alt(self, &locus, rooms));
    else
        TRY(write_locus(self, locus, rooms ? rooms + 1 : NULL, first_place(self), self->line.tail));
    vm_leave_member(&self->group, member);
    return VM_OK;
}

static vm_status write_member(rewriter *self, const vm_member *member) {
    vm_normalized before = *self->out;
    TRY(read_record(self, member->row));
    self->narrower.fault = self->row->flags & VM_ROW_UNUSABLE;
    if (!self->narrower.fault)
        TRY(rewrite(self, member));
    if (self->narrower.fault) {
        *self->out = before;
        copy_record(self);
    }
    return VM_OK;
}

/* Gathers the first record and those that overlap it, directly or through others. */
static vm_status read_group(rewriter *self, vm_row *row, const vm_row *end) {
    enum { AHEAD = 8 };
    vm_clear_neighbours(&self->group);
    do {
        int32_t later = row[MIN(AHEAD, end - row - 1)].position;
        if (later >= 0 && later < self->options->base_count)
            __builtin_prefetch(self->options->bases + later);
        TRY(read_record(self, row));
        vm_locus locus = locus_in_hand(self, self->alleles.list.data, self->alleles.list.count);
        TRY(vm_add_member(&self->group, row, self->is_movable ? &locus : NULL, &self->line));
    } while (++row < end && 2 * (int64_t)row->position <= self->group.reach);
    return vm_order_members(&self->group);
}

static int compare_sources(const void *first, const void *second) {
    const vm_row *a = first, *b = second;
    return a->line != b->line ? COMPARE(a->line, b->line) : COMPARE(a->start, b->start);
}

/* Writes all of the group, in the order of its lines, or else none. */
static vm_status write_group(rewriter *self) {
    vm_normalized *out = self->out;
    int64_t text_length = out->text_length, row_count = out->row_count;
    size_t count = self->group.members.count;
    for (size_t i = 0; i < count && !out->is_full; i++)
        TRY(write_member(self, &self->group.members.data[i]));
    if (out->is_full) {
        out->text_length = text_length;
        out->row_count = row_count;
        return VM_OK;
    }
    if (count > 1)
        vm_sort(out->rows + row_count, (size_t)(out->row_count - row_count), sizeof(vm_row),
                compare_sources);
    vm_finish_neighbours(&self->group);
    out->rows_read += (int64_t)count;
    return VM_OK;
}

static vm_status write_groups(rewriter *self, vm_row *rows, int64_t count) {
    vm_normalized *out = self->out;
    while (out->rows_read < count && !out->is_full) {
        TRY(read_group(self, rows + out->rows_read, rows + count));
        if (self->options->is_cut && out->rows_read + (int64_t)self->group.members.count == count)
            break;
        TRY(write_group(self));
    }
    return VM_OK;
}

int vm_normalize(const vm_normalizer *options, const char *text, vm_row *rows, int64_t count,
                 vm_normalized *out) {
    rewriter self = {.options = options,
                     .out = out,
                     .text = text,
                     .group.options = options,
                     .narrower.numbers = {options->numbers, (size_t)options->numbers_length}};
    out->rows_read = 0;
    int result = write_groups(&self, rows, count);
    vm_free_neighbours(&self.group);
    vm_free_alleles(&self.alleles);
    vm_free_narrower(&self.narrower);
    vm_free_parts(&self.parts);
    free(self.framed.data);
    return result;
}
