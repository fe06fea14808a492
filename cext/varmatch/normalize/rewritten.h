/* What the two ways of rewriting calls share. */
#ifndef VM_REWRITTEN_H
#define VM_REWRITTEN_H

#include "rewrite.h"
#include "util/text.h"

static inline void keep(vm_rewritten *out, vm_record record) {
    if (out->record_count < out->record_room)
        out->records[out->record_count] = record;
    out->record_count++;
}

static inline void keep_new(vm_rewritten *out, vm_record record, const char *text, int64_t length) {
    if (out->text_length + length <= out->text_room)
        memcpy(out->text + out->text_length, text, (size_t)length);
    record.text = (uint32_t)(out->old_text_length + out->text_length);
    record.flags |= VM_REWRITTEN;
    out->text_length += length;
    keep(out, record);
}

static inline vm_text through(vm_text first, vm_text last) {
    return (vm_text){first.start, (size_t)(last.start + last.length - first.start)};
}

MUST_CHECK vm_status vm_write_slices(const vm_rewriter *options, const vm_calls *calls,
                                     vm_rewritten *out);

#endif
