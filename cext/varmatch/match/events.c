#include "match/events.h"

enum { CROWDED = -2, NO_MARK_FREE = SLOT_MARKS + 1 };

static int compare_scores(const void *first, const void *second) {
    const vm_variant *a = *(const vm_variant *const *)first,
                     *b = *(const vm_variant *const *)second;
    return a->score != b->score ? COMPARE(b->score, a->score) : COMPARE(a, b);
}

/* Earlier variants rank higher, but the query's exchange their ranks to follow their scores. */
static void start_progress(vm_events *self, const vm_problem *problem) {
    const vm_variant *variants = problem->variants.data;
    size_t count = problem->variants.count, calls = 0;
    for (size_t i = 0; i < count; i++) {
        self->variants.data[i] = (vm_progress){.lead = (int32_t)i};
        if (variants[i].side == VM_QUERY)
            self->by_score.data[calls++] = &variants[i];
    }
    vm_sort(self->by_score.data, calls, sizeof(vm_variant *), compare_scores);
    for (size_t i = 0, next = 0; i < count; i++) {
        size_t taker =
            variants[i].side == VM_QUERY ? (size_t)(self->by_score.data[next++] - variants) : i;
        self->variants.data[taker].rank = (int64_t)(count - i);
    }
}

static vm_progress *progress_of(const vm_events *self, const vm_allele *allele) {
    return &self->variants.data[allele->variant];
}

static vm_loss loss_of(const vm_problem *problem, const vm_variant *variant, int64_t rank) {
    if (variant->group != NOBODY)
        return (vm_loss){0};
    int64_t weight = problem->mode & VM_EDIT_COST ? variant_verdict(problem, variant)->distance : 1;
    bool secondary = problem->mode & (variant->side == VM_TRUTH ? VM_QUERY_FIRST : VM_TRUTH_FIRST);
    return (vm_loss){.score = secondary ? 0 : weight,
                     .other_side = secondary ? weight : 0,
                     .preferred = variant->preferred,
                     .rank = rank};
}

static vm_status add_places(vm_events *self, const vm_problem *problem, const vm_allele *allele) {
    const vm_variant *variant = owner(problem, allele);
    vm_progress *progress = progress_of(self, allele);
    TRY(RESERVE(self->list, self->list.count + (size_t)furthest_shift(allele) + 2));
    for (int32_t shift = furthest_shift(allele); shift >= 0; shift--) {
        vm_edit edit = vm_shifted(allele->edit, shift);
        self->list.data[self->list.count++] =
            (vm_event){.low = edit_low(&edit),
                       .side = variant->side,
                       .edit = edit,
                       .loss = loss_of(problem, variant, progress->rank),
                       .allele = allele,
                       .lead = progress->lead,
                       .shift = (uint16_t)shift,
                       .alts = (uint8_t)offered_alts(problem, variant),
                       .may_be_single = variant->may_be_single,
                       .last_place = shift == 0};
        progress->events_left++;
    }
    return VM_OK;
}

static int64_t first_low(const vm_allele *allele) {
    return edit_low(&allele->edit) - 2 * furthest_shift(allele);
}

static vm_status add_pairs(vm_events *self, const vm_pairs *pairs) {
    const vm_pair *end = pairs->list.count ? pairs->list.data + pairs->list.count : NULL;
    TRY(RESERVE(self->list, pairs->list.count));
    for (const vm_pair *pair = pairs->list.data; end && pair < end; pair++) {
        vm_progress *truth = progress_of(self, pair->alleles[VM_TRUTH]);
        vm_progress *query = progress_of(self, pair->alleles[VM_QUERY]);
        truth->lead = query->lead = MIN(truth->lead, query->lead);
        truth->events_left++;
        query->events_left++;
    }
    for (const vm_pair *pair = pairs->list.data; end && pair < end; pair++) {
        const vm_allele *truth = pair->alleles[VM_TRUTH], *query = pair->alleles[VM_QUERY];
        self->list.data[self->list.count++] =
            (vm_event){.low = MIN(first_low(truth), first_low(query)),
                       .side = NO_SIDE,
                       .allele = truth,
                       .pair = pair,
                       .lead = MIN(progress_of(self, truth)->lead, progress_of(self, query)->lead)};
    }
    return VM_OK;
}

/* A pair comes just before its variants, so that their slots are soon free again. */
static int compare_events(const void *first, const void *second) {
    const vm_event *a = first, *b = second;
    if (a->low != b->low)
        return COMPARE(a->low, b->low);
    if (a->lead != b->lead)
        return COMPARE(a->lead, b->lead);
    if (a->pair && b->pair)
        return COMPARE(a->pair, b->pair);
    return a->pair ? -1 : b->pair ? 1 : COMPARE(a->allele, b->allele);
}

static int8_t take_slot(uint32_t *used) {
    if (*used == UINT32_MAX)
        return CROWDED;
    int slot = __builtin_ctz(~*used);
    *used |= 1u << slot;
    return (int8_t)slot;
}

static uint16_t take_mark(vm_progress *progress) {
    unsigned mark = ~progress->marks & (progress->marks + 1u) & SLOT_MARKS;
    progress->marks |= (uint16_t)mark;
    return mark ? (uint16_t)mark : NO_MARK_FREE;
}

/* The copies of a variant have marks in the order of its alleles. Returns those before `end`. */
static unsigned marks_before(const vm_variant *variant, const vm_allele *end) {
    int copies = 0;
    for (const vm_allele *allele = variant->alleles; allele < end && copies <= VM_MAX_PLOIDY;
         allele++)
        copies += allele->copies;
    return (1u << copies) - 1;
}

/* Returns 0 if the allele needs none, as one of which the mode replays just any. */
static uint16_t mark_allele(vm_events *self, const vm_problem *problem, vm_event *event,
                            const vm_allele *allele) {
    const vm_variant *variant = owner(problem, allele);
    uint16_t *mark = &self->marks.data[allele - problem->alleles.data];
    if (by_alleles(problem)) {
        if (!*mark && offers_each_alt(problem, variant))
            *mark = take_mark(progress_of(self, allele));
        return *mark;
    }
    unsigned all = marks_before(variant, variant->alleles + variant->allele_count);
    if (all >> problem->haplotypes)
        return NO_MARK_FREE; /* a GT of another ploidy */
    event->all_marks = (uint16_t)all;
    return (uint16_t)(marks_before(variant, allele + 1) & ~marks_before(variant, allele));
}

/* Gives an event, or one side of a pair, the slot of its variant and the marks of its allele. */
static void enter(vm_events *self, const vm_problem *problem, vm_event *event, int number,
                  uint32_t *used) {
    const vm_allele *allele = event->pair ? event->pair->alleles[number] : event->allele;
    vm_progress *progress = progress_of(self, allele);
    if (!progress->begun)
        progress->slot = progress->events_left > 1 ? take_slot(used) : NO_SLOT;
    progress->begun = true;
    progress->events_left--;
    uint16_t marks = mark_allele(self, problem, event, allele);
    event->crowded |= progress->slot == CROWDED || marks == NO_MARK_FREE;
    event->too_late |= (uint8_t)(progress->too_late << number);
    event->slots[number] = MAX(progress->slot, NO_SLOT);
    event->marks[number] = marks & SLOT_MARKS;
    bool is_one_of_several = marks && owner(problem, allele)->allele_count > 1;
    if (event->pair)
        event->marks[number] |= is_one_of_several ? SLOT_PAIRED : SLOT_CLOSED;
}

/* In genotype modes every allele must be replayed, and in allele modes any one. */
static void leave(vm_events *self, const vm_problem *problem, vm_event *event, uint32_t *used) {
    vm_progress *progress = progress_of(self, event->allele);
    event->last = progress->events_left == 0;
    event->last_chance = by_alleles(problem) ? event->last : event->last_place && !event->too_late;
    progress->too_late |= event->last_chance;
    if (event->alts && event->last_place)
        progress->marks &= (uint16_t)~event->marks[0];
    if (event->last && progress->slot >= 0)
        *used &= ~(1u << progress->slot);
}

/* Pairing may replace the search in a cluster, so no cluster ends inside what it matches. */
static int64_t assured_reach(const vm_problem *problem, const vm_event *event) {
    const vm_variant *variant = owner(problem, event->allele);
    if (event->pair)
        return MAX(variant->high, owner(problem, event->pair->alleles[VM_QUERY])->high);
    return is_assured(variant) || !event->last ? variant->high : -1;
}

static void assign_slots(vm_events *self, const vm_problem *problem) {
    uint32_t used = 0;
    int64_t reach = -1;
    memset(self->marks.data, 0, problem->alleles.count * sizeof *self->marks.data);
    for (vm_event *event = self->list.data; event < self->list.data + self->list.count; event++) {
        enter(self, problem, event, 0, &used);
        if (event->pair)
            enter(self, problem, event, 1, &used);
        else
            leave(self, problem, event, &used);
        reach = MAX(reach, assured_reach(problem, event));
        event->holds_cluster = event[1].low <= reach;
    }
}

static void sum_what_follows(vm_events *self) {
    int64_t catch_up[2] = {0, 0};
    uint8_t alts = 0;
    for (size_t i = self->list.count; i-- > 0;) {
        vm_event *event = &self->list.data[i];
        memcpy(event->catch_up, catch_up, sizeof catch_up);
        event->alts_ahead = alts = MAX(alts, event->alts);
        int32_t growth = edit_growth(&event->edit);
        if (event->last_place)
            catch_up[growth > 0 ? event->side : !event->side] += abs(growth);
    }
}

vm_status vm_list_events(vm_events *self, const vm_problem *problem, const vm_pairs *pairs) {
    TRY(RESERVE(self->variants, problem->variants.count));
    TRY(RESERVE(self->by_score, problem->variants.count));
    TRY(RESERVE(self->marks, problem->alleles.count));
    start_progress(self, problem);
    self->list.count = 0;
    TRY(add_pairs(self, pairs));
    int64_t high = 0;
    for (size_t i = 0; i < problem->alleles.count; i++) {
        TRY(add_places(self, problem, &problem->alleles.data[i]));
        high = MAX(high, span_high(&problem->alleles.data[i]));
    }
    vm_sort(self->list.data, self->list.count, sizeof(vm_event), compare_events);
    self->list.data[self->list.count] = (vm_event){.low = high + 1};
    assign_slots(self, problem);
    sum_what_follows(self);
    return VM_OK;
}

void vm_free_events(vm_events *self) {
    free(self->list.data);
    free(self->variants.data);
    free(self->marks.data);
    free(self->by_score.data);
}
