/* Finds the records in VCF text, and moves them about as whole lines. */
#include "vcf/scanner.h"

enum { SHORTEST_RECORD = sizeof "1\t\t\t\t\t\t\t." };

int64_t vm_most_records(int64_t text_length) {
    return text_length / SHORTEST_RECORD + 1;
}

static bool are_alts(vm_text alts) {
    if (text_is_missing(alts))
        return true;
    while (alts.start)
        if (vm_classify_alt(text_next(&alts, ',')) == ALT_MALFORMED)
            return false;
    return true;
}

int vm_scan_rows(vm_scan *scan, int32_t columns, int32_t sample, vm_row *rows) {
    vm_scanner in = start_scan(scan, columns, sample);
    while (next_record(&in)) {
        int64_t pos = text_to_count(in.columns.pos);
        vm_skip reason = check_site(&in.columns, pos);
        bool is_usable = reason == VM_SKIP_REASONS && are_alts(in.columns.alts);
        rows[scan->record_count++] =
            (vm_row){.start = in.line.start - scan->text,
                     .line = scan->line_count,
                     .length = (int32_t)in.line.length,
                     .contig = current_run(&in),
                     .position = reason == VM_SKIP_BAD_POSITION ? -1 : (int32_t)pos - 1,
                     .flags = is_usable ? 0 : VM_ROW_UNUSABLE};
    }
    return in.fault;
}

void vm_row_extents(const char *text, const vm_row *rows, int64_t count, int32_t *extents) {
    for (const vm_row *row = rows; row < rows + count; row++) {
        vm_columns line = row_columns(text, row);
        int64_t pos = text_to_count(line.pos), start = MAX(pos - 1, 0);
        int64_t end = MIN(start + (int64_t)MAX(line.ref.length, 1), INT32_MAX);
        bool is_placed = pos >= 0 && pos <= INT32_MAX;
        *extents++ = is_placed ? (int32_t)start : -1;
        *extents++ = is_placed ? (int32_t)end : -1;
    }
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
