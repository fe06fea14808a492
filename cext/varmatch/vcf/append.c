/* Gathers the records of a batch of contigs from the tokenizer's chunks. */
#include "tokenize.h"
#include "util/common.h"

int64_t vm_append_records(const vm_calls *from, int64_t from_text_length, const int32_t *contigs,
                          uint32_t first_line, vm_record *records, char *text,
                          int64_t *text_length) {
    int64_t copied = 0;
    for (int64_t first = 0, last = 0; first < from->count; first = last) {
        int32_t run = from->records[first].contig;
        while (last < from->count && from->records[last].contig == run)
            last++;
        if (contigs[run] < 0)
            continue;
        int64_t start = from->records[first].text;
        int64_t end = last < from->count ? from->records[last].text : from_text_length;
        memcpy(text + *text_length, from->text + start, (size_t)(end - start));
        for (int64_t i = first; i < last; i++) {
            vm_record *record = &records[copied++];
            *record = from->records[i];
            record->contig = contigs[run];
            record->line += first_line;
            record->text = (uint32_t)(record->text - start + *text_length);
        }
        *text_length += end - start;
    }
    return copied;
}
