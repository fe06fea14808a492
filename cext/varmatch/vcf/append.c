/* Gathers the records of a batch from the tokenizer's chunks. */
#include "tokenize.h"
#include "util/common.h"

static int64_t end_of(const vm_record *record) {
    return (int64_t)record->position + record->ref_length;
}

void vm_survey_records(const vm_calls *calls, int32_t contigs, int64_t *counts, int64_t *starts,
                       int64_t *ends) {
    for (int32_t contig = 0; contig < contigs; contig++) {
        counts[contig] = ends[contig] = 0;
        starts[contig] = INT32_MAX;
    }
    for (const vm_record *record = calls->records, *last = record + calls->count; record < last;) {
        int32_t contig = record->contig;
        int64_t count = counts[contig], start = starts[contig], end = ends[contig];
        for (; record < last && record->contig == contig; record++, count++) {
            start = MIN(start, record->position);
            end = MAX(end, end_of(record));
        }
        counts[contig] = count, starts[contig] = start, ends[contig] = end;
    }
}

int32_t vm_is_in_order(const vm_calls *calls) {
    for (int64_t i = 1; i < calls->count; i++) {
        const vm_record *a = &calls->records[i - 1], *b = &calls->records[i];
        if (a->contig != b->contig ? a->contig > b->contig : a->position > b->position)
            return false;
    }
    return true;
}

static bool is_wanted(const vm_record *record, const vm_wanted *wanted) {
    return record->position < wanted[record->contig].end &&
           end_of(record) > wanted[record->contig].start;
}

int64_t vm_append_records(const vm_calls *from, int64_t from_text_length, const vm_wanted *wanted,
                          uint32_t first_line, vm_record *records, char *text,
                          int64_t *text_length) {
    int64_t copied = 0;
    for (int64_t first = 0, last = 0; first < from->count; first = ++last) {
        while (last < from->count && is_wanted(&from->records[last], wanted))
            last++;
        if (last == first)
            continue;
        int64_t start = from->records[first].text;
        int64_t end = last < from->count ? from->records[last].text : from_text_length;
        memcpy(text + *text_length, from->text + start, (size_t)(end - start));
        for (int64_t i = first; i < last; i++) {
            vm_record *record = &records[copied++];
            *record = from->records[i];
            record->contig = (int32_t)wanted[record->contig].contig;
            record->line += first_line;
            record->text = (uint32_t)(record->text - start + *text_length);
        }
        *text_length += end - start;
    }
    return copied;
}
