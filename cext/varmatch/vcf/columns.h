/* The columns of one record's line, and the filters and keys within them. */
#ifndef VM_COLUMNS_H
#define VM_COLUMNS_H

#include "scan.h"
#include "vcf/alleles.h"

/* A column that the line lacks is NO_TEXT. */
typedef struct {
    vm_text chrom, pos, id, ref, alts, qual, filter, info, format;
    vm_text samples; /* all of them */
    vm_text tail;    /* everything from QUAL on */
} vm_columns;

static inline void split_columns(vm_text rest, vm_columns *line) {
    line->chrom = text_next(&rest, '\t');
    line->pos = text_next(&rest, '\t');
    line->id = text_next(&rest, '\t');
    line->ref = text_next(&rest, '\t');
    line->alts = text_next(&rest, '\t');
    line->tail = rest;
    line->qual = text_next(&rest, '\t');
    line->filter = text_next(&rest, '\t');
    line->info = text_next(&rest, '\t');
    line->format = text_next(&rest, '\t');
    line->samples = rest;
}

static inline vm_text row_text(const char *text, const vm_row *row) {
    return (vm_text){text + row->start, (size_t)row->length};
}

static inline vm_columns row_columns(const char *text, const vm_row *row) {
    vm_columns line;
    split_columns(row_text(text, row), &line);
    return line;
}

static inline bool is_pass(vm_text name) {
    return text_is_missing(name) || text_equals(name, TEXT("PASS"));
}

/* Cuts the next name off a list, without the spaces around it. */
static inline vm_text next_filter(vm_text *names) {
    vm_text name = text_next(names, ';');
    while (name.length && name.start[0] == ' ')
        name = (vm_text){name.start + 1, name.length - 1};
    while (name.length && name.start[name.length - 1] == ' ')
        name.length--;
    return name;
}

/* Beside PASS, other names are labels, as in "PASS;HighConf", unless `labels_fail`. */
static inline bool filters_pass(vm_text names, bool labels_fail) {
    if (is_pass(names))
        return true;
    bool has_others = false;
    while (names.start) {
        vm_text name = next_filter(&names);
        if (!labels_fail && text_equals(name, TEXT("PASS")))
            return true;
        has_others |= !is_pass(name);
    }
    return !has_others;
}

static inline vm_text find_info(vm_text info, vm_text key) {
    while (info.start) {
        vm_text entry = text_next(&info, ';');
        if (text_equals(text_next(&entry, '='), key))
            return entry;
    }
    return NO_TEXT;
}

/* Sniffles 2.0 writes only the deleted or inserted bases, with an N opposite them. */
static inline bool lacks_anchor(vm_text ref, vm_text alt, vm_text info) {
    if (ref.length > 1 && text_equals(alt, TEXT("N")))
        return text_equals(find_info(info, TEXT("SVTYPE")), TEXT("DEL"));
    return alt.length > 1 && text_equals(ref, TEXT("N")) && *alt.start != 'N' &&
           text_to_count(find_info(info, TEXT("SVLEN"))) == (int64_t)alt.length;
}

static inline bool is_imprecise(vm_text info) {
    while (info.start)
        if (text_equals(text_next(&info, ';'), TEXT("IMPRECISE")))
            return true;
    return false;
}

/* Of a key in FORMAT, or -1. */
static inline int64_t place_of(vm_text format, vm_text key) {
    for (int64_t place = 0; format.start; place++)
        if (text_equals(text_next(&format, ':'), key))
            return place;
    return -1;
}

static inline vm_text sample_value(vm_text sample, int64_t place) {
    return place < 0 ? NO_TEXT : text_nth(sample, ':', place);
}

static inline bool has_too_many_alts(vm_text alts) {
    return alts.length >= VM_MAX_ALTS && text_nth(alts, ',', VM_MAX_ALTS).start;
}

/* Why POS, given as a count, or REF cannot be used; else VM_SKIP_REASONS. */
static inline vm_skip check_place(int64_t pos, vm_text ref) {
    if (pos < 0 || pos > INT32_MAX || pos - 1 + (int64_t)ref.length > INT32_MAX)
        return VM_SKIP_BAD_POSITION;
    return vm_is_sequence(ref) ? VM_SKIP_REASONS : VM_SKIP_BAD_REF;
}

/* Likewise for all that makes every ALT of a record unusable. */
static inline vm_skip check_site(const vm_columns *line, int64_t pos) {
    vm_skip reason = check_place(pos, line->ref);
    return reason == VM_SKIP_REASONS && has_too_many_alts(line->alts) ? VM_SKIP_TOO_MANY_ALTS
                                                                      : reason;
}

/* What a message quotes of an unusable call. */
static inline vm_text field_at_fault(const vm_columns *line, vm_skip reason, vm_text gt) {
    switch (reason) {
    case VM_SKIP_BAD_POSITION:
        return line->pos;
    case VM_SKIP_BAD_REF:
        return line->ref;
    case VM_SKIP_BAD_ALT:
        return line->alts;
    case VM_SKIP_BAD_GENOTYPE:
    case VM_SKIP_MALFORMED_GENOTYPE:
    case VM_SKIP_POLYPLOID:
    case VM_SKIP_OTHER_PLOIDY:
        return gt;
    default:
        return NO_TEXT;
    }
}

#endif
