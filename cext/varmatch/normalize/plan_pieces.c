/* Decides what may be done with records that overlap others of their file.
 *
 * The matcher chooses the place of such a record's padded indel, and the copies of its haploid
 * call. If the records cannot all be replayed, each matches only its twin. Rewriting would take
 * these choices away, so the records mostly stay as they are written. */
#include "normalize/pieces.h"

static int compare_claims(const void *first, const void *second) {
    const vm_claim *a = first, *b = second;
    return a->span.low != b->span.low ? COMPARE(a->span.low, b->span.low)
                                      : COMPARE(a->source, b->source);
}

/* The ALTs of a record are overlapping records too, if each gets a given GT, or if an allele mode
 * meets them split in the other file. */
static bool can_separate_alts(const vm_rewriter *options) {
    return !options->gt && options->diploid;
}

/* Two ALTs that overlap are kept apart by that alone. Any others make one claim on both copies. */
static void add_claims(vm_pieces *self, int32_t source) {
    const vm_record *record = &self->calls->records[source];
    const int16_t *genotype = self->options->gt ? self->options->genotype : record->genotype;
    vm_claim *first = self->claims.data + self->claims.count;
    int alleles = 0;
    vm_allele_walk walk;
    for (vm_walk_alleles(&walk, self->calls, record); vm_next_allele(&walk); alleles++) {
        vm_span span = span_of(record->position, walk.ref, walk.alt);
        vm_claim claim = {span, source, span.first_high < span.high, genotype[0] == genotype[1]};
        if (!alleles || (record->genotype[0] != VM_LISTED && spans_meet(span, first->span))) {
            self->claims.data[self->claims.count++] = claim;
        } else {
            first->span = join_spans(first->span, span);
            first->slides |= claim.slides;
            first->takes_both = true;
        }
    }
    self->plans.data[source] = (vm_plan){.has_one_alt = alleles == 1,
                                         .stays = alleles > 1 && !can_separate_alts(self->options)};
}

/* Whether there is room on two haplotypes, and no indel's place matters to another record. */
static bool fit_plainly(const vm_claim *claim, const vm_claim *end) {
    const vm_claim *longest = claim++;
    for (int64_t both_taken = -1; claim < end; claim++) {
        if (claim->span.low <= both_taken || claim->takes_both || longest->takes_both ||
            (claim->source != longest->source && (claim->slides || longest->slides)))
            return false;
        both_taken = MIN(longest->span.high, claim->span.high);
        longest = claim->span.high > longest->span.high ? claim : longest;
    }
    return true;
}

/* While the others match their twins, one record can be replayed against its pieces. That is given
 * to one of two ALTs, whose counts depend most on it, unless an indel's place is open. */
static void keep_as_written(vm_pieces *self, const vm_claim *claim, const vm_claim *end) {
    vm_plan *spared = NULL;
    bool may_spare = self->options->diploid && !self->options->gt;
    for (; claim < end; claim++) {
        vm_plan *plan = &self->plans.data[claim->source];
        plan->stays = true;
        spared = spared || plan->has_one_alt ? spared : plan;
        may_spare &= !claim->slides && !is_polyploid(&self->calls->records[claim->source]);
    }
    if (spared && may_spare)
        spared->stays = false;
}

vm_status vm_plan_pieces(vm_pieces *self, int32_t first, int32_t last) {
    TRY(RESERVE(self->plans, last));
    TRY(RESERVE(self->claims, 2 * (size_t)(last - first)));
    self->claims.count = 0;
    for (int32_t source = first; source < last; source++)
        add_claims(self, source);
    vm_sort(self->claims.data, self->claims.count, sizeof(vm_claim), compare_claims);
    const vm_claim *end = self->claims.data + self->claims.count;
    for (const vm_claim *set = self->claims.data, *next; set < end; set = next) {
        int64_t high = set->span.high;
        bool is_shared = false;
        for (next = set + 1; next < end && next->span.low <= high; next++) {
            high = MAX(high, next->span.high);
            is_shared |= next->source != set->source;
        }
        if (is_shared && !(self->options->diploid && fit_plainly(set, next)))
            keep_as_written(self, set, next);
    }
    return VM_OK;
}
