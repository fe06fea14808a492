/* Rewrites records in their normal form, split and decomposed if that is asked for. */
#include "normalize/cluster.h"
#include "normalize/fields.h"

enum { MOST_DIGITS = 10, SPARE_BYTES = 64 };

typedef struct {
    const vm_normalizer *options;
    vm_normalized *out;
    const char *text;
    vm_cluster cluster;
    vm_row *row; /* the record in hand */
    vm_line line;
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
        out->is_full = true;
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

static vm_site site_in_hand(const rewriter *self, const vm_text *alleles, size_t count) {
    vm_text contig = {self->options->bases, (size_t)self->options->base_count};
    return (vm_site){contig, alleles, count, self->row->position};
}

static vm_span framed_span(rewriter *self, const vm_site *site, size_t allele, vm_frame frame) {
    char *ref = self->framed.data, *alt = vm_put_allele(ref, site, 0, frame);
    char *end = vm_put_allele(alt, site, allele, frame);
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

/* Moves the rooms of the site's ALTs to the frame, if every one may go. */
static bool take_frame(rewriter *self, const vm_site *site, vm_frame frame, vm_room *rooms) {
    for (size_t i = 1; rooms && i < site->count; i++)
        if (rooms[i - 1].is_called && !may_take(&rooms[i - 1], framed_span(self, site, i, frame)))
            return false;
    for (size_t i = 1; rooms && i < site->count; i++)
        if (rooms[i - 1].is_called)
            rooms[i - 1].span = framed_span(self, site, i, frame);
    return true;
}

static vm_site part_site(const rewriter *self, const vm_site *whole, size_t number) {
    const vm_part *part = &self->parts.list.data[number];
    return (vm_site){whole->contig, part->alleles, 2, part->position};
}

/* Likewise for the parts of one ALT, which must overlap no other call. */
static bool take_parts(rewriter *self, const vm_site *whole, vm_room *room) {
    if (!room || !room->is_called)
        return true;
    vm_site first = part_site(self, whole, 0);
    vm_site last = part_site(self, whole, self->parts.list.count - 1);
    vm_span span = join_spans(framed_span(self, &first, 1, vm_normal_frame(&first)),
                              framed_span(self, &last, 1, vm_normal_frame(&last)));
    if (!may_start_at(room, span.low) || room->any.limit <= MAX(span.high, room->span.high))
        return false;
    room->span = span;
    return true;
}

static void write_parts(rewriter *self, const vm_site *whole, vm_text tail) {
    self->row->flags |= VM_ROW_DECOMPOSED;
    for (size_t i = 0; i < self->parts.list.count && !self->out->is_full; i++) {
        vm_site site = part_site(self, whole, i);
        write_record(self, &site, vm_normal_frame(&site), tail);
    }
}

static bool is_realigned(const vm_site *site, vm_frame frame) {
    return frame.cut || frame.start != site->position;
}

/* Another call is in the way of the normal form. As in vt, that stops it only on request. */
static vm_frame frame_beside_calls(rewriter *self, const vm_site *site, vm_room *rooms) {
    self->row->flags |= self->options->keep_haplotypes ? VM_ROW_HELD : VM_ROW_PASSED_CALL;
    if (!self->options->keep_haplotypes)
        return vm_normal_frame(site);
    vm_frame trimmed = vm_trimmed_frame(site);
    return take_frame(self, site, trimmed, rooms) ? trimmed : frame_as_written(site);
}

/* `rooms` are those of the site's ALTs, or NULL. */
static vm_status write_site(rewriter *self, vm_site site, vm_room *rooms, vm_text tail) {
    bool realigns = self->is_movable && vm_can_realign(&site);
    vm_frame frame = realigns ? vm_normal_frame(&site) : frame_as_written(&site);
    bool moves = is_realigned(&site, frame);
    if (realigns && self->options->decompose && site.count == 2) {
        TRY(vm_find_parts(&self->parts, &site));
        if (self->parts.list.count > 1 && take_parts(self, &site, rooms)) {
            self->row->flags |= moves ? VM_ROW_REALIGNED : 0;
            write_parts(self, &site, tail);
            return VM_OK;
        }
        self->row->flags |= self->parts.list.count > 1 ? VM_ROW_HELD : 0;
    }
    if (moves && !take_frame(self, &site, frame, rooms))
        frame = frame_beside_calls(self, &site, rooms);
    self->row->flags |= is_realigned(&site, frame) ? VM_ROW_REALIGNED : 0;
    write_record(self, &site, frame, tail);
    return VM_OK;
}

static vm_status write_each_alt(rewriter *self, const vm_site *site, vm_room *rooms) {
    vm_narrower *narrower = &self->narrower;
    for (size_t alt = 1; alt < site->count && !self->out->is_full && !narrower->fault; alt++) {
        TRY(vm_narrow(narrower, self->line.tail, alt, site->count));
        self->row->flags |= VM_ROW_SPLIT | (narrower->values_lost ? VM_ROW_VALUES_LOST : 0);
        vm_text pair[] = {site->alleles[0], site->alleles[alt]};
        TRY(write_site(self, site_in_hand(self, pair, 2), rooms ? rooms + alt : NULL,
                       (vm_text){narrower->text.data, narrower->text.count}));
    }
    return VM_OK;
}

/* As in a comparison, an ambiguity code on either side is no disagreement. */
static bool is_in_reference(const vm_normalizer *options, int64_t position, vm_text ref) {
    if (position + (int64_t)ref.length > options->base_count)
        return false;
    return !ref_differs(ref, options->bases + position);
}

/* Takes a record in hand, and describes it in its row. */
static vm_status read_record(rewriter *self, vm_row *row) {
    if (row == self->row)
        return VM_OK;
    self->row = row;
    self->is_movable = false;
    if (row->flags & VM_ROW_UNUSABLE)
        return VM_OK;
    self->line = vm_split_line(row_text(self->text, row));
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
    return RESERVE(self->framed, self->line.ref.length + self->line.alts.length + SPARE_BYTES);
}

static vm_status rewrite(rewriter *self, const vm_member *member) {
    vm_site site = site_in_hand(self, self->alleles.list.data, self->alleles.list.count);
    vm_room *rooms = vm_enter_member(&self->cluster, member);
    if (site.count > 2 && self->options->split)
        TRY(write_each_alt(self, &site, rooms));
    else
        TRY(write_site(self, site, rooms ? rooms + 1 : NULL, self->line.tail));
    vm_leave_member(&self->cluster, member);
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
        self->out->is_full = !vm_copy_row(self->options, self->text, self->row, self->out);
    }
    return VM_OK;
}

/* Gathers the first record and those that overlap it, directly or through others. */
static vm_status read_cluster(rewriter *self, vm_row *row, const vm_row *end) {
    enum { AHEAD = 8 };
    vm_clear_cluster(&self->cluster);
    do {
        int32_t later = row[MIN(AHEAD, end - row - 1)].position;
        if (later >= 0 && later < self->options->base_count)
            __builtin_prefetch(self->options->bases + later);
        TRY(read_record(self, row));
        vm_site site = site_in_hand(self, self->alleles.list.data, self->alleles.list.count);
        TRY(vm_add_member(&self->cluster, row, self->is_movable ? &site : NULL, self->line.tail));
    } while (++row < end && 2 * (int64_t)row->position <= self->cluster.reach);
    return vm_order_members(&self->cluster);
}

static int compare_sources(const void *first, const void *second) {
    const vm_row *a = first, *b = second;
    return a->line != b->line ? COMPARE(a->line, b->line) : COMPARE(a->start, b->start);
}

/* Writes all of the cluster, in the order of its lines, or else none. */
static vm_status write_cluster(rewriter *self) {
    vm_normalized *out = self->out;
    int64_t text_length = out->text_length, row_count = out->row_count;
    size_t count = self->cluster.members.count;
    for (size_t i = 0; i < count && !out->is_full; i++)
        TRY(write_member(self, &self->cluster.members.data[i]));
    if (out->is_full) {
        out->text_length = text_length;
        out->row_count = row_count;
        return VM_OK;
    }
    if (count > 1)
        vm_sort(out->rows + row_count, (size_t)(out->row_count - row_count), sizeof(vm_row),
                compare_sources);
    vm_finish_cluster(&self->cluster);
    out->rows_read += (int64_t)count;
    return VM_OK;
}

static vm_status write_clusters(rewriter *self, vm_row *rows, int64_t count) {
    vm_normalized *out = self->out;
    while (out->rows_read < count && !out->is_full) {
        TRY(read_cluster(self, rows + out->rows_read, rows + count));
        if (self->options->is_cut && out->rows_read + (int64_t)self->cluster.members.count == count)
            break;
        TRY(write_cluster(self));
    }
    return VM_OK;
}

int vm_normalize(const vm_normalizer *options, const char *text, vm_row *rows, int64_t count,
                 vm_normalized *out) {
    rewriter self = {.options = options,
                     .out = out,
                     .text = text,
                     .cluster.options = options,
                     .narrower.numbers = {options->numbers, (size_t)options->numbers_length}};
    out->rows_read = 0;
    int result = write_clusters(&self, rows, count);
    vm_free_cluster(&self.cluster);
    vm_free_alleles(&self.alleles);
    vm_free_narrower(&self.narrower);
    vm_free_parts(&self.parts);
    free(self.framed.data);
    return result;
}
