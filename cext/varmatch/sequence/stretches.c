#include "sequence/stretches.h"
#include "sequence/spell.h"

typedef struct {
    vm_tract *tract;
    vm_window *window;
    int64_t steps; /* the ruler's count at which to stop cutting */
    struct {
        vm_cut from, to;
        int64_t edits;
    } last[VM_EDIT_KINDS]; /* most haplotypes are one stretch, which is then measured once */
} cutter;

/* The two sequences that each kind of edits lies between. */
static const int PAIRS[VM_EDIT_KINDS][2] = {
    {REFERENCE, VM_TRUTH}, {REFERENCE, VM_QUERY}, {VM_TRUTH, VM_QUERY}};

static vm_credit *credit_of(const vm_tract *tract, const vm_call *call) {
    return &score_of(tract, call)->filters[tract->filter];
}

static void carry(const vm_tract *tract, int32_t copy, int kind, int64_t edits) {
    int32_t *total = &credit_of(tract, call_of(tract, copy))->edits[kind];
    if (!tract->is_second_look)
        *total = (int32_t)MIN(*total + edits, INT32_MAX);
}

static vm_cut cut_at(const cutter *self, int32_t position, const int32_t applied[2]) {
    int32_t offset = position - self->window->start;
    vm_cut cut = {{offset, offset, offset}, {applied[0], applied[1]}};
    for (int side = 0; side < 2; side++) {
        if (!applied[side])
            continue;
        const vm_placed *edit = &self->tract->spelt[side].applied.data[applied[side] - 1];
        cut.offsets[side] = edit->offset + edit->change->edit.length + (position - edit->end);
    }
    return cut;
}

/* The window's ends, and each point between edits that do not overlap. */
static vm_status list_cuts(cutter *self) {
    vm_tract *tract = self->tract;
    const vm_placed_list *lists[2] = {&tract->spelt[0].applied, &tract->spelt[1].applied};
    TRY(RESERVE(tract->cuts, lists[0]->count + lists[1]->count + 2));
    int32_t applied[2] = {0, 0};
    int64_t high = -1;
    tract->cuts.count = 0;
    for (;;) {
        vm_edit next[2] = {{.start = INT32_MAX, .end = INT32_MAX},
                           {.start = INT32_MAX, .end = INT32_MAX}};
        for (int side = 0; side < 2; side++)
            if ((size_t)applied[side] < lists[side]->count)
                next[side] = (vm_edit){.start = lists[side]->data[applied[side]].start,
                                       .end = lists[side]->data[applied[side]].end};
        int side = edit_low(&next[1]) < edit_low(&next[0]);
        if ((size_t)applied[side] == lists[side]->count)
            break;
        if (edit_low(&next[side]) > high)
            tract->cuts.data[tract->cuts.count++] = cut_at(self, next[side].start, applied);
        high = MAX(high, edit_high(&next[side]));
        applied[side]++;
    }
    tract->cuts.data[tract->cuts.count++] = cut_at(self, self->window->end, applied);
    return VM_OK;
}

static vm_text between(const cutter *self, int which, const vm_cut *from, const vm_cut *to) {
    vm_text whole = which == REFERENCE ? window_text(self->tract, self->window)
                                       : spelt_text(self->tract, which);
    int32_t start = from->offsets[which];
    return (vm_text){whole.start + start, (size_t)(to->offsets[which] - start)};
}

static vm_status count(cutter *self, int kind, const vm_cut *from, const vm_cut *to,
                       int64_t *edits) {
    int32_t counts[3] = {to->applied[0] - from->applied[0], to->applied[1] - from->applied[1], 0};
    int first = PAIRS[kind][0], second = PAIRS[kind][1], side = counts[first] ? first : second;
    if (counts[first] + counts[second] <= 1) {
        const vm_placed *applied = self->tract->spelt[side].applied.data;
        *edits = counts[side] ? applied[from->applied[side]].change->cost : 0;
    } else if (!memcmp(&self->last[kind].from, from, sizeof *from) &&
               !memcmp(&self->last[kind].to, to, sizeof *to)) {
        *edits = self->last[kind].edits;
    } else {
        TRY(measure(self->tract, self->window, between(self, first, from, to),
                    between(self, second, from, to), edits));
        self->last[kind].from = *from;
        self->last[kind].to = *to;
        self->last[kind].edits = *edits;
    }
    return VM_OK;
}

/* Where the edits between neighbouring cuts add up, as they mostly do, every cut is level. */
static vm_status sum_parts(cutter *self, int kind, int64_t *sum) {
    const vm_cut *cuts = self->tract->cuts.data;
    *sum = 0;
    for (size_t i = 1; i < self->tract->cuts.count; i++) {
        int64_t edits;
        TRY(count(self, kind, &cuts[i - 1], &cuts[i], &edits));
        *sum += edits;
    }
    return VM_OK;
}

/* Keeps the cuts that one best alignment of the pair passes through. */
static vm_status keep_level_cuts(cutter *self, int kind) {
    vm_tract *tract = self->tract;
    if (tract->cuts.count <= 2)
        return VM_OK;
    vm_cut *cuts = tract->cuts.data, end = cuts[tract->cuts.count - 1];
    int first = PAIRS[kind][0], second = PAIRS[kind][1];
    int64_t rest, parts, before, after;
    TRY(count(self, kind, cuts, &end, &rest));
    TRY(sum_parts(self, kind, &parts));
    if (parts <= rest)
        return VM_OK;
    size_t kept = 1;
    for (size_t i = 1; i + 1 < tract->cuts.count && tract->ruler.steps <= self->steps; i++) {
        vm_text a = between(self, first, &cuts[i], &end), b = between(self, second, &cuts[i], &end);
        vm_limits limits = {rest - llabs((int64_t)a.length - (int64_t)b.length), self->steps};
        TRY(vm_distance_within(&tract->ruler, between(self, first, &cuts[kept - 1], &cuts[i]),
                               between(self, second, &cuts[kept - 1], &cuts[i]), limits, &before));
        if (before > limits.distance)
            continue;
        after = limits.distance = rest - before;
        if (before)
            TRY(vm_distance_within(&tract->ruler, a, b, limits, &after));
        if (after <= limits.distance) {
            cuts[kept++] = cuts[i];
            rest = after;
        }
    }
    self->window->is_rough |= tract->ruler.steps > self->steps;
    cuts[kept++] = end;
    tract->cuts.count = kept;
    return VM_OK;
}

static vm_status count_all(cutter *self, const vm_cut *from, int64_t edits[VM_EDIT_KINDS]) {
    int64_t *truth = &edits[VM_TRUTH_EDITS], *query = &edits[VM_QUERY_EDITS];
    int64_t *errors = &edits[VM_ERROR_EDITS];
    TRY(count(self, VM_ERROR_EDITS, from, from + 1, errors));
    TRY(count(self, VM_TRUTH_EDITS, from, from + 1, truth));
    *query = *truth;
    if (*errors)
        TRY(count(self, VM_QUERY_EDITS, from, from + 1, query));
    /* Exact distances obey the triangle inequality. Rough ones are made to. */
    *errors = MIN(*errors, *truth + *query);
    *truth = MIN(*truth, *query + *errors);
    *query = MIN(*query, *truth + *errors);
    return VM_OK;
}

static const vm_placed *largest_edit(const vm_tract *tract, int side, const vm_cut *from) {
    const vm_placed *applied = tract->spelt[side].applied.data, *largest = NULL;
    for (int32_t i = from->applied[side]; i < from[1].applied[side]; i++)
        if (!largest || applied[i].change->cost > largest->change->cost)
            largest = &applied[i];
    return largest;
}

static vm_status credit_stretch(cutter *self, const vm_cut *from) {
    vm_tract *tract = self->tract;
    int64_t edits[VM_EDIT_KINDS];
    TRY(count_all(self, from, edits));
    int64_t most = MAX(edits[VM_TRUTH_EDITS], edits[VM_QUERY_EDITS]);
    double credit = most ? (double)MAX(0, most - edits[VM_ERROR_EDITS]) / (double)most : 0;
    vm_copy_credit own = {.credit = (float)credit,
                          .stretch = {self->window->start + from->offsets[REFERENCE], 0}};
    for (int side = 0; side < 2; side++)
        if (from[1].applied[side] > from->applied[side])
            own.stretch[1] =
                MAX(own.stretch[1], tract->spelt[side].applied.data[from[1].applied[side] - 1].end);
    for (int side = 0; side < 2; side++) {
        const vm_placed *opposite = largest_edit(tract, !side, from);
        own.opposite = opposite ? opposite->copy : -1;
        for (int32_t i = from->applied[side]; i < from[1].applied[side]; i++)
            tract->credits.data[tract->spelt[side].applied.data[i].copy] = own;
    }
    return VM_OK;
}

static vm_status carry_stretch(cutter *self, const vm_cut *from) {
    int64_t edits[VM_EDIT_KINDS];
    TRY(count_all(self, from, edits));
    const vm_placed *truth = largest_edit(self->tract, VM_TRUTH, from);
    const vm_placed *query = largest_edit(self->tract, VM_QUERY, from);
    bool is_truths = !query || (truth && truth->change->cost >= query->change->cost);
    for (int kind = 0; kind < VM_EDIT_KINDS; kind++)
        carry(self->tract, (is_truths ? truth : query)->copy, kind, edits[kind]);
    return VM_OK;
}

/* Credit takes the shortest stretches that the errors allow, so that neighbours lend it none. The
 * totals take those that all three distances allow, so that cutting does not change them. */
static vm_status credit_haplotype(cutter *self, int haplotype) {
    vm_tract *tract = self->tract;
    memset(self->last, 0, sizeof self->last);
    TRY(vm_spell(tract, self->window, haplotype, NULL));
    TRY(list_cuts(self));
    TRY(keep_level_cuts(self, VM_ERROR_EDITS));
    for (size_t i = 0; i + 1 < tract->cuts.count; i++)
        TRY(credit_stretch(self, &tract->cuts.data[i]));
    TRY(keep_level_cuts(self, VM_TRUTH_EDITS));
    if (self->window->cost.errors)
        TRY(keep_level_cuts(self, VM_QUERY_EDITS));
    for (size_t i = 0; i + 1 < tract->cuts.count; i++)
        TRY(carry_stretch(self, &tract->cuts.data[i]));
    return VM_OK;
}

static void credit_skips(vm_tract *tract) {
    vm_settle_skips(tract);
    for (size_t i = 0; i < tract->skipped.count; i++) {
        const vm_placed *edit = &tract->skipped.data[i];
        carry(tract, edit->copy, edit->side == VM_TRUTH ? VM_TRUTH_EDITS : VM_QUERY_EDITS,
              edit->change->cost);
        carry(tract, edit->copy, VM_ERROR_EDITS, edit->is_paired ? 0 : edit->change->cost);
        tract->credits.data[edit->copy].credit = edit->is_paired;
    }
}

/* A copy that is left out, or that yields, has no credit to give or take. */
enum { NO_CREDIT = -1 };

static void credit_call(const vm_tract *tract, const vm_call *call) {
    const vm_change *changes = tract->changes.data + call->change;
    int32_t least_size = 0;
    for (int32_t i = 0; i < call->change_count; i++)
        least_size =
            changes[i].size >= tract->options->least_size ? tract->options->least_size : least_size;
    bool needs_all = !tract->options->alleles_only;
    float credit = needs_all, least = 1;
    int32_t stretch[2] = {0, 0};
    for (int32_t i = 0, copy = call->copy; i < call->change_count; i++) {
        vm_copy_credit best = {.opposite = -1};
        for (int copies = __builtin_popcount(changes[i].written); copies--; copy++)
            best =
                tract->credits.data[copy].credit > best.credit ? tract->credits.data[copy] : best;
        if (changes[i].size < least_size)
            continue;
        credit = needs_all ? MIN(credit, best.credit) : MAX(credit, best.credit);
        if (credit == best.credit)
            memcpy(stretch, best.stretch, sizeof stretch);
        least = MIN(least, tract->least_credits.data[call->change + i]);
        if (best.opposite >= 0)
            least = MIN(least, tract->least_credits.data[tract->copies.data[best.opposite].change]);
    }
    vm_credit *own = credit_of(tract, call);
    if (credit > own->credit && tract->filter == VM_ALL_CALLS)
        memcpy(score_of(tract, call)->stretch, stretch, sizeof stretch);
    own->credit = MAX(own->credit, credit);
    own->least_credit = MAX(own->least_credit, MIN(credit, least));
}

/* A second spelling of a matched call may have taken that call's place opposite its partner. It
 * hands the credit back, so that one true variant does not make two calls right. */
static void return_credit(vm_tract *tract, const vm_window *window, int32_t copy) {
    enum { FURTHEST = 64 };
    vm_copy_credit *credits = tract->credits.data, own = credits[copy];
    const vm_call *call = call_of(tract, copy);
    if (call->is_matched || own.opposite < 0 || !call_of(tract, own.opposite)->is_matched)
        return;
    int32_t group = verdict_of(tract, call_of(tract, own.opposite))->group;
    int32_t last = MIN(window->copy_end, own.opposite + FURTHEST);
    for (int32_t other = MAX(window->copy, own.opposite - FURTHEST); other < last; other++) {
        const vm_call *owner = call_of(tract, other);
        if (owner->side == call->side && owner->is_matched &&
            verdict_of(tract, owner)->group == group &&
            2 * change_of(tract, other)->cost >= change_of(tract, copy)->cost &&
            credits[other].credit != NO_CREDIT && credits[other].credit < own.credit) {
            credits[copy] = credits[other];
            credits[other] = own;
            return;
        }
    }
}

static bool is_missed_sv(const vm_tract *tract, const vm_call *call) {
    bool is_sv = false;
    for (int32_t i = call->change; i < call->change + call->change_count; i++)
        is_sv |= tract->changes.data[i].size >= tract->options->least_size;
    return is_sv && !call->is_matched &&
           credit_of(tract, call)->credit < tract->options->near_credit;
}

/* Of two overlapping SVs that both fail, the one with more credit has had the other's chance. */
static void set_rivals_aside(vm_tract *tract, const vm_window *window) {
    const vm_call *first = tract->calls.data + window->call, *furthest[2] = {NULL, NULL};
    const vm_call *last = tract->calls.data + window->call_end;
    bool has_missed[2] = {false, false};
    for (const vm_call *call = first; call < last; call++)
        has_missed[call->side] |= is_missed_sv(tract, call);
    for (const vm_call *call = first; call < last; call++) {
        const vm_call *rival = furthest[call->side];
        if (!has_missed[!call->side] || !is_missed_sv(tract, call))
            continue;
        if (rival && call->low <= rival->high) {
            bool has_more = credit_of(tract, call)->credit > credit_of(tract, rival)->credit;
            set_aside(tract, has_more ? call : rival);
        }
        furthest[call->side] = rival && rival->high >= call->high ? rival : call;
    }
}

vm_status vm_credit_window(vm_tract *tract, vm_window *window, int64_t steps) {
    cutter self = {.tract = tract, .window = window, .steps = tract->ruler.steps + steps};
    for (int32_t copy = window->copy; copy < window->copy_end; copy++) {
        tract->places.data[copy] = tract->best.data[copy];
        tract->credits.data[copy] = (vm_copy_credit){.credit = NO_CREDIT, .opposite = -1};
        tract->least_credits.data[tract->copies.data[copy].change] = 1;
    }
    for (int haplotype = 0; haplotype < tract->haplotypes; haplotype++)
        TRY(credit_haplotype(&self, haplotype));
    credit_skips(tract);
    for (int32_t copy = window->copy; copy < window->copy_end; copy++)
        return_credit(tract, window, copy);
    for (int32_t copy = window->copy; copy < window->copy_end; copy++) {
        float *least = &tract->least_credits.data[tract->copies.data[copy].change];
        float credit = tract->credits.data[copy].credit;
        *least = credit < 0 ? *least : MIN(*least, credit);
    }
    for (int32_t call = window->call; call < window->call_end; call++)
        credit_call(tract, &tract->calls.data[call]);
    set_rivals_aside(tract, window);
    return VM_OK;
}

void vm_credit_in_full(vm_tract *tract, const vm_window *window) {
    for (int32_t copy = window->copy; copy < window->copy_end; copy++) {
        const vm_call *call = call_of(tract, copy);
        credit_of(tract, call)->credit = credit_of(tract, call)->least_credit = 1;
        if (call->side == VM_TRUTH && tract->best.data[copy].haplotype != LEFT_OUT) {
            carry(tract, copy, VM_TRUTH_EDITS, change_of(tract, copy)->cost);
            carry(tract, copy, VM_QUERY_EDITS, change_of(tract, copy)->cost);
        }
    }
}
