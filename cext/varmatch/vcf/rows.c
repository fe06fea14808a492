/* Finds the records in VCF text, and moves them about as whole lines. */
#include "vcf/genotype.h"
#include "vcf/line.h"

enum { TABS_FROM_QUAL_TO_INFO = 2 };

/* `whole` was trimmed of blanks up to `end`, and regains the tabs of empty last samples. */
static bool has_columns(const vm_line *line, int32_t samples, vm_text *whole, const char *end) {
    int64_t tabs = (int64_t)count_byte(line->tail, '\t'), to_format = TABS_FROM_QUAL_TO_INFO + 1;
    if (!line->chrom.length)
        return false;
    return samples ? tabs >= to_format && restore_tabs(whole, end, to_format + samples - tabs)
                   : tabs >= TABS_FROM_QUAL_TO_INFO;
}

static bool are_alts(vm_text alts) {
    if (text_is_missing(alts))
        return true;
    while (alts.start)
        if (vm_classify_alt(text_next(&alts, ',')) == ALT_MALFORMED)
            return false;
    return true;
}

static vm_skip check_site(const vm_line *line, int64_t pos, vm_text *value) {
    *value = line->pos;
    if (pos < 0 || pos + (int64_t)line->ref.length > INT32_MAX)
        return VM_SKIP_BAD_POSITION;
    *value = line->ref;
    if (!vm_is_sequence(line->ref))
        return VM_SKIP_BAD_REF;
    return has_too_many_alts(line->alts) ? VM_SKIP_TOO_MANY_ALTS : VM_SKIP_REASONS;
}

vm_skip vm_check_site(const vm_line *line, vm_text *value) {
    return check_site(line, text_to_count(line->pos), value);
}

static int32_t run_of(vm_scan *scan, const char *text, vm_text name) {
    const vm_slice *last = scan->run_count ? &scan->runs[scan->run_count - 1] : NULL;
    if (!last || !text_equals(name, (vm_text){text + last->start, last->length}))
        scan->runs[scan->run_count++] = slice_in(text, name);
    return (int32_t)scan->run_count - 1;
}

static vm_fault add_row(vm_scan *scan, const char *text, int32_t samples, vm_text whole,
                        const char *end) {
    vm_line line = vm_split_line(whole);
    if (whole.start[0] == '#')
        return text_equals(line.chrom, TEXT("#CHROM")) ? VM_BAD_HEADER : VM_WELL_FORMED;
    if (!has_columns(&line, samples, &whole, end))
        return VM_BAD_COLUMNS;
    int64_t pos = text_to_count(line.pos);
    vm_text value;
    vm_skip reason = check_site(&line, pos, &value);
    scan->rows[scan->row_count++] =
        (vm_row){.start = whole.start - text,
                 .line = scan->line_count,
                 .length = (int32_t)whole.length,
                 .contig = run_of(scan, text, line.chrom),
                 .position = reason == VM_SKIP_BAD_POSITION ? -1 : (int32_t)pos - 1,
                 .flags = reason == VM_SKIP_REASONS && are_alts(line.alts) ? 0 : VM_ROW_UNUSABLE};
    return VM_WELL_FORMED;
}

int vm_scan_rows(const char *text, int64_t length, int32_t samples, vm_scan *scan,
                 vm_blame *blame) {
    const char *zero = memchr(text, '\0', (size_t)length);
    for (vm_text rest = {text, (size_t)length}; rest.length;) {
        vm_text whole = text_next(&rest, '\n'), line = without_trailing_blanks(whole);
        const char *end = whole.start + whole.length;
        scan->line_count++;
        vm_fault fault = zero && zero < end ? VM_BAD_BYTE
                         : line.length      ? add_row(scan, text, samples, line, end)
                                            : VM_WELL_FORMED;
        if (fault) {
            *blame = (vm_blame){scan->line_count, slice_in(text, line)};
            return fault;
        }
    }
    return VM_WELL_FORMED;
}

bool vm_copy_row(const vm_normalizer *options, const char *text, vm_row *row, vm_normalized *out) {
    vm_text name = {options->contig, (size_t)options->name_length}, rest = row_text(text, row);
    text_next(&rest, '\t');
    int64_t length = (int64_t)(name.length + 1 + rest.length);
    if (out->row_count == out->row_room || length >= out->text_room - out->text_length)
        return false;
    char *at = text_put(out->text + out->text_length, name);
    *at = '\t';
    *text_put(at + 1, rest) = '\n';
    row->type = VM_TYPE_NO_SEQUENCE;
    row->flags = VM_ROW_UNUSABLE;
    vm_row *copy = &out->rows[out->row_count++];
    *copy = *row;
    copy->start = out->text_length;
    copy->length = (int32_t)length;
    out->text_length += length + 1;
    return true;
}

void vm_gather_rows(const char *text, vm_row *rows, int64_t count, char *out) {
    char *at = out;
    for (vm_row *row = rows; row < rows + count; row++) {
        vm_text line = row_text(text, row);
        row->start = at - out;
        at = text_put(at, line);
        *at++ = '\n';
    }
}
