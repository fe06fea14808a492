/* Of the records of one variant, finds those that call nothing that another does not. */
#include "vcf/filters.h"
#include "vcf/line.h"

static vm_text alt_of(const vm_line *line, int64_t allele) {
    return allele > 0 ? text_nth(line->alts, ',', allele - 1) : NO_TEXT;
}

static bool passes(const vm_line *line) {
    return filters_pass(text_nth(line->tail, '\t', 1), false);
}

/* Whether each sample has every ALT of `b` in the same slot of its GT in `a`. */
static bool covers(const vm_line *a, const vm_line *b) {
    if (passes(b) && !passes(a))
        return false;
    vm_genotype_walk first = walk_genotypes(a->tail), second = walk_genotypes(b->tail);
    while (second.samples.start) {
        vm_text own = next_genotype(&first), other = next_genotype(&second);
        while (other.length) {
            vm_text has = own.length ? alt_of(a, vm_next_gt_allele(&own)) : NO_TEXT;
            vm_text wanted = alt_of(b, vm_next_gt_allele(&other));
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
        vm_line line = vm_split_line(row_text(text, &rows[i]));
        flags[i] = false;
        for (int64_t earlier = first; earlier < i && !flags[i]; earlier++) {
            if (flags[earlier])
                continue;
            vm_line other = vm_split_line(row_text(text, &rows[earlier]));
            flags[i] = covers(&other, &line);
            flags[earlier] = !flags[i] && covers(&line, &other);
        }
    }
}
