#include "decisions.h"

#include <math.h>

#include "output/names.h"
#include "vcf/columns.h"
#include "vcf/number.h"

static bool read_bd(vm_text value, vm_stated *stated) {
    if (text_equals(value, TEXT("TP")))
        stated->bd = VM_BD_MATCHED;
    else if (text_equals(value, TEXT("FP")) || text_equals(value, TEXT("FN")))
        stated->bd = VM_BD_UNMATCHED;
    else if (text_equals(value, TEXT("UNK")))
        stated->bd = VM_BD_UNKNOWN;
    return stated->bd != VM_BD_NONE || text_equals(value, TEXT("N"));
}

/* Tools add kinds of their own, which count as none. */
static uint8_t read_kind(vm_text value) {
    uint8_t kind = VM_LOCAL_MATCH;
    while (kind != VM_UNMATCHED && !text_equals(value, kind_name(kind)))
        kind--;
    return kind;
}

static bool read_sample(vm_text keys, vm_text values, vm_stated *stated) {
    while (keys.start && values.start) {
        vm_text key = text_next(&keys, ':'), value = text_next(&values, ':');
        if (text_is_missing(value))
            continue;
        if (text_equals(key, TEXT("BD")) && !read_bd(value, stated))
            return false;
        if (text_equals(key, TEXT("BK")))
            stated->kind = read_kind(value);
        if (text_equals(key, TEXT("BP")))
            stated->passes = text_equals(value, TEXT("1"));
        if (text_equals(key, TEXT("BA")) && !vm_read_number(value, &stated->rival))
            stated->rival = -INFINITY;
        if (text_equals(key, TEXT("BF")))
            stated->outbid =
                text_equals(value, TEXT("1")) ? VM_OUTBID_BY_FILTERED : VM_OUTBID_BY_SCORE;
    }
    return true;
}

int64_t vm_read_decisions(const char *text, const vm_row *rows, int64_t count,
                          const int32_t *samples, vm_stated *stated) {
    for (int64_t i = 0; i < count; i++) {
        vm_columns line = row_columns(text, &rows[i]);
        /* vcfeval gives two where the sides of a line are in different superloci. */
        vm_text labels = find_info(line.info, TEXT("BS")), label = NO_TEXT;
        for (int side = 0; side < 2; side++, stated++) {
            label = labels.start ? text_next(&labels, ',') : label;
            *stated = (vm_stated){
                .rival = -INFINITY, .label = (uint32_t)MAX(0, text_to_count(label)), .passes = -1};
            if (!read_sample(line.format, text_nth(line.samples, '\t', samples[side]), stated))
                return i;
        }
    }
    return count;
}
