/* What the tokenizer and the reader of whole lines share. */
#ifndef VM_INPUT_LINES_H
#define VM_INPUT_LINES_H

#include "input.h"
#include "util/text.h"

static inline vm_slice slice_in(const char *whole, vm_text part) {
    return (vm_slice){part.length ? (uint32_t)(part.start - whole) : 0, (uint32_t)part.length};
}

static inline void add_to_tally(vm_tally *tally, int64_t line, vm_slice value) {
    if (tally->count++ == 0)
        *tally = (vm_tally){1, line, value};
}

static inline bool is_blank(char letter) {
    return letter == ' ' || letter == '\r' || letter == '\t';
}

static inline vm_text without_trailing_blanks(vm_text line) {
    while (line.length && is_blank(line.start[line.length - 1]))
        line.length--;
    return line;
}

/* Gives a trimmed line that ended at `end` so many of its tabs back, since the last samples may be
 * empty. False if it had fewer. */
static inline bool restore_tabs(vm_text *line, const char *end, int64_t tabs) {
    while (tabs > 0 && line->start + line->length < end)
        tabs -= line->start[line->length++] == '\t';
    return tabs == 0;
}

#endif
