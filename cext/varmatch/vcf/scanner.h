/* The scanner of VCF lines. It alone decides what is a record, and what is damage. */
#ifndef VM_SCANNER_H
#define VM_SCANNER_H

#include "vcf/columns.h"

enum { FIXED_COLUMNS = 9 };

typedef struct {
    vm_scan *scan;
    int32_t samples, chosen; /* as `columns` and `sample` of vm_tokenizer say */
    const char *next, *end;
    const char *checked; /* there is no zero byte before it */
    vm_text contig;      /* of the last run */
    vm_fault fault;
    vm_text line; /* the record in hand, without trailing blanks */
    vm_columns columns;
    vm_text sample; /* the chosen one's column */
} vm_scanner;

static inline vm_slice slice_in(const char *whole, vm_text part) {
    return (vm_slice){part.length ? (uint32_t)(part.start - whole) : 0, (uint32_t)part.length};
}

static inline void add_to_tally(vm_tally *tally, int64_t line, vm_slice value) {
    if (tally->count++ == 0)
        *tally = (vm_tally){1, line, value};
}

static inline vm_scanner start_scan(vm_scan *scan, int32_t columns, int32_t sample) {
    return (vm_scanner){.scan = scan,
                        .samples = columns - FIXED_COLUMNS,
                        .chosen = sample,
                        .next = scan->text,
                        .end = scan->text + scan->length,
                        .checked = scan->text};
}

/* A crash leaves blocks of zeros in a file, which can splice two records into one. Looking a little
 * ahead also brings the next lines into the cache. */
static inline bool has_zero_before(vm_scanner *self, const char *end) {
    enum { AHEAD = 8192 };
    if (self->checked < end) {
        const char *limit = end + MIN(self->end - end, AHEAD);
        const char *zero = memchr(self->checked, '\0', (size_t)(limit - self->checked));
        self->checked = zero ? zero : limit;
    }
    return self->checked < end;
}

static inline vm_text without_trailing_blanks(const char *start, const char *end) {
    while (end > start && (end[-1] == ' ' || end[-1] == '\r' || end[-1] == '\t'))
        end--;
    return (vm_text){start, (size_t)(end - start)};
}

/* Gives a trimmed line that ended at `end` so many of its tabs back, if it had them. */
static inline bool restore_tabs(vm_text *line, const char *end, int64_t tabs) {
    const char *at = line->start + line->length;
    while (tabs > 0 && at < end)
        tabs -= *at++ == '\t';
    if (tabs == 0)
        line->length = (size_t)(at - line->start);
    return tabs == 0;
}

/* Splits the line in hand, and returns how many of the header's samples it lacks. */
static inline int64_t split_line(vm_scanner *self) {
    split_columns(self->line, &self->columns);
    vm_text rest = self->columns.samples;
    int64_t found = 0;
    for (; found <= self->chosen && rest.start; found++)
        self->sample = text_next(&rest, '\t');
    return self->samples - found - (rest.start ? 1 + (int64_t)count_byte(rest, '\t') : 0);
}

/* A line with more or fewer columns than the header could give us another sample's call. The last
 * samples may be empty, though, and so have gone with the blanks before `end`. */
static inline bool has_columns(vm_scanner *self, const char *end) {
    int64_t missing;
    do
        missing = split_line(self);
    while (missing > 0 && self->columns.format.start && restore_tabs(&self->line, end, missing));
    return self->columns.chrom.length && self->columns.info.start &&
           (missing == 0 || (missing > 0 && self->chosen < 0));
}

static inline bool stop_at(vm_scanner *self, vm_fault fault) {
    self->fault = fault;
    self->scan->faulty_line = slice_in(self->scan->text, self->line);
    return false;
}

/* Takes the next record in hand. False at the end of the text, or at a `fault`. */
static inline bool next_record(vm_scanner *self) {
    while (self->next < self->end) {
        const char *newline = memchr(self->next, '\n', (size_t)(self->end - self->next));
        const char *end = newline ? newline : self->end;
        self->line = without_trailing_blanks(self->next, end);
        self->next = end + (newline != NULL);
        self->scan->line_count++;
        if (has_zero_before(self, end))
            return stop_at(self, VM_BAD_BYTE);
        if (self->line.length && *self->line.start != '#')
            return has_columns(self, end) || stop_at(self, VM_BAD_COLUMNS);
        /* Joined files may list their samples in another order. */
        if (text_equals(text_nth(self->line, '\t', 0), TEXT("#CHROM")))
            return stop_at(self, VM_BAD_HEADER);
    }
    return false;
}

/* The number of the run of kept records on one contig that the record in hand joins or starts. */
static inline int32_t current_run(vm_scanner *self) {
    vm_scan *scan = self->scan;
    if (!text_equals(self->columns.chrom, self->contig)) {
        self->contig = self->columns.chrom;
        scan->runs[scan->run_count++] = slice_in(scan->text, self->contig);
    }
    return (int32_t)scan->run_count - 1;
}

#endif
