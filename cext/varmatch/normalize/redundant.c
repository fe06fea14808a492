/* Of the records of one variant, finds those that call nothing that another does not. */
#include "normalize.h"
#include "vcf/columns.h"
#include "vcf/gt.h"

/* The ALT in the next slot of a GT, if it has one. */
static vm_text next_alt(const vm_columns *line, vm_gt *gt) {
    return next_gt_allele(gt) && gt->allele > 0 ? text_nth(line->alts, ',', gt->allele - 1)
                                                : NO_TEXT;
}

static vm_gt next_gt(vm_text *samples, int64_t place) {
    return open_gt(sample_value(text_next(samples, '\t'), place), VM_MAX_ALTS);
}

/* Whether each sample has every ALT of `b` in the same slot of its GT in `a`. */
static bool covers(const vm_columns *a, const vm_columns *b) {
    if (filters_pass(b->filter, false) && !filters_pass(a->filter, false))
        return false;
    int64_t places[] = {place_of(a->format, TEXT("GT")), place_of(b->format, TEXT("GT"))};
    for (vm_text first = a->samples, second = b->samples; second.start;) {
        vm_gt own = next_gt(&first, places[0]), other = next_gt(&second, places[1]);
        while (other.rest.length) {
            vm_text has = next_alt(a, &own), wanted = next_alt(b, &other);
            if (wanted.length && !text_equals(has, wanted))
                return false;
        }
    }
    return true;
}

static bool is_same_variant(const vm_row *a, const vm_row *b) {
    return a->contig == b->contig && a->position == b->position && a->digest == b->digest;
}

void vm_find_redundant(const char *text, const vm_row *rows, int64_t count, uint8_t *flags) {
    for (int64_t first = 0, i = 0; i < count; i++) {
        first = rows[i].digest && is_same_variant(&rows[first], &rows[i]) ? first : i;
        vm_columns line = row_columns(text, &rows[i]);
        flags[i] = false;
        for (int64_t earlier = first; earlier < i && !flags[i]; earlier++) {
            if (flags[earlier])
                continue;
            vm_columns other = row_columns(text, &rows[earlier]);
            flags[i] = covers(&other, &line);
            flags[earlier] = !flags[i] && covers(&line, &other);
        }
    }
}
