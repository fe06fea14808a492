/* First guesses and flips give a good reading. A sweep over the copies, which drops every state
 * that must cost more, then improves it or proves it. */
#include "sequence/search.h"
#include "sequence/spell.h"

enum { FIRST_WIDTH = 16, WIDENING = 8, WIDEST = 65536 };

/* So few open copies are swept for at once. */
enum { FEW_COPIES = 6 };

typedef struct {
    vm_tract *tract;
    vm_window *window;
    int64_t steps; /* the ruler's count at which to stop */
    int64_t floor; /* no reading has fewer errors */
    bool seeks_ties;
    int64_t edits[2];  /* of the best reading, when ties are sought */
    bool has_improved; /* since this was last cleared */
} search;

static bool is_spent(const search *self) {
    return self->tract->ruler.steps > self->steps || vm_is_cancelled(self->tract->options->cancel);
}

static bool is_over(const search *self) {
    vm_cost cost = self->window->cost;
    return is_spent(self) || (!self->seeks_ties && !cost.skips && cost.errors <= self->floor);
}

static void copy_reading(const vm_window *window, vm_place *to, const vm_place *from) {
    size_t count = (size_t)(window->copy_end - window->copy);
    memcpy(to + window->copy, from + window->copy, count * sizeof *to);
}

static void return_to_best(vm_tract *tract, const vm_window *window) {
    copy_reading(window, tract->places.data, tract->best.data);
}

/* With the errors equal, the true edits grow with the sum, and the missed with the truth's. */
static bool breaks_tie(const int64_t own[2], const int64_t rival[2]) {
    int order = COMPARE(own[0] + own[1], rival[0] + rival[1]);
    return order ? order > 0 : own[VM_TRUTH] < rival[VM_TRUTH];
}

/* Keeps the reading in hand if it is the best so far. */
static vm_status consider(search *self) {
    vm_window *window = self->window;
    vm_cost cost;
    TRY(vm_cost_reading(self->tract, window, &window->cost, self->steps, &cost));
    int order = compare_costs(cost, window->cost);
    if (order > 0 || (order == 0 && !self->seeks_ties))
        return VM_OK;
    if (self->seeks_ties) {
        int64_t edits[2];
        TRY(vm_count_edits(self->tract, window, self->steps, edits));
        if (is_spent(self) || (order == 0 && !breaks_tie(edits, self->edits)))
            return VM_OK;
        memcpy(self->edits, edits, sizeof edits);
    }
    window->cost = cost;
    self->has_improved = true;
    copy_reading(window, self->tract->best.data, self->tract->places.data);
    return VM_OK;
}

/* The query's haplotypes may be in either order. */
static vm_status guess_as_written(search *self, bool reverses_query) {
    vm_tract *tract = self->tract;
    uint32_t rest = 0;
    for (int32_t copy = self->window->copy; copy < self->window->copy_end; copy++) {
        rest = rest ? rest : change_of(tract, copy)->written;
        int haplotype = __builtin_ctz(rest);
        if (reverses_query && call_of(tract, copy)->side == VM_QUERY)
            haplotype = tract->haplotypes - 1 - haplotype;
        tract->places.data[copy] = (vm_place){(int16_t)haplotype, 0};
        rest &= rest - 1;
    }
    return consider(self);
}

static void swap_haplotypes(vm_tract *tract, const vm_call *call, int first, int second) {
    for (int32_t copy = call->copy; copy < call->copy + call->copy_count; copy++) {
        int16_t *haplotype = &tract->places.data[copy].haplotype;
        if (*haplotype == first || *haplotype == second)
            *haplotype = (int16_t)(first + second - *haplotype);
    }
}

/* Moves calls out from under deletions. A matched call avoids those of both sides, and so stays
 * opposite its partner. */
static vm_status guess_clear_of_deletions(search *self) {
    vm_tract *tract = self->tract;
    int64_t blocked[2][MOST_HAPLOTYPES] = {{0}};
    return_to_best(tract, self->window);
    for (int32_t index = self->window->call; index < self->window->call_end; index++) {
        const vm_call *call = &tract->calls.data[index];
        const int64_t *own = blocked[call->side], *other = blocked[call->side ^ call->is_matched];
        int from = tract->places.data[call->copy].haplotype, to = from;
        for (int tried = 0; from >= 0 && tried < tract->haplotypes; tried++)
            to = MAX(own[to], other[to]) > call->low ? (to + 1) % tract->haplotypes : to;
        swap_haplotypes(tract, call, from, to);
        for (int32_t copy = call->copy; copy < call->copy + call->copy_count; copy++) {
            int haplotype = tract->places.data[copy].haplotype;
            if (haplotype >= 0 && !call->is_matched)
                blocked[call->side][haplotype] =
                    MAX(own[haplotype], edit_high(&change_of(tract, copy)->edit) + 1);
        }
    }
    return consider(self);
}

typedef enum { FLIP_REST_OF_SIDE, FLIP_REST, FLIP_CALL, FLIPS } flip;

static vm_status try_flip(search *self, int32_t index, flip kind, int first, int second) {
    vm_tract *tract = self->tract;
    const vm_call *calls = tract->calls.data;
    return_to_best(tract, self->window);
    for (int32_t i = index; i < (kind == FLIP_CALL ? index + 1 : self->window->call_end); i++)
        if (kind == FLIP_REST || calls[i].side == calls[index].side)
            swap_haplotypes(tract, &calls[i], first, second);
    return consider(self);
}

static vm_status climb(search *self) {
    vm_tract *tract = self->tract;
    do {
        self->has_improved = false;
        for (flip kind = 0; kind < FLIPS; kind++) {
            for (size_t i = 0; i < tract->open.count && !is_over(self); i++) {
                int32_t copy = tract->open.data[i];
                for (int to = 0; to < tract->haplotypes; to++) {
                    int from = tract->best.data[copy].haplotype;
                    if (from >= 0 && from != to)
                        TRY(try_flip(self, tract->copies.data[copy].call, kind, from, to));
                }
            }
        }
    } while (self->has_improved && !is_over(self));
    return VM_OK;
}

/* Where nothing else lies in a change's span, one place stands for all. */
static int32_t furthest_shift(const vm_tract *tract, int32_t copy) {
    return call_of(tract, copy)->is_crowded ? change_of(tract, copy)->slack : 0;
}

/* Also finds the floor: the haplotypes' lengths differ by the same total in every reading. */
static vm_status list_open_copies(search *self) {
    vm_tract *tract = self->tract;
    int64_t lead = 0, uncertain = 0;
    TRY(RESERVE(tract->open, self->window->copy_end - self->window->copy));
    tract->open.count = 0;
    for (int32_t copy = self->window->copy; copy < self->window->copy_end; copy++) {
        const vm_call *call = call_of(tract, copy);
        int32_t growth = edit_growth(&change_of(tract, copy)->edit);
        if (call->change_count > 1 || call->copy_count < tract->haplotypes ||
            furthest_shift(tract, copy))
            tract->open.data[tract->open.count++] = copy;
        lead += call->side == VM_TRUTH ? growth : -growth;
        uncertain += call->yields || has_spare_changes(tract, call) ? abs(growth) : 0;
    }
    self->floor = MAX(0, llabs(lead) - uncertain);
    return VM_OK;
}

/* Haplotypes are interchangeable, so one copy alone has nothing to choose. */
static bool has_choices(const vm_tract *tract) {
    return tract->open.count > 1 || (tract->open.count && furthest_shift(tract, *tract->open.data));
}

/* Puts a state's copies in their places. Haplotypes that get the same ones get equal `marks`. */
static void enter_state(vm_tract *tract, int32_t state, size_t depth, uint64_t *marks) {
    memset(marks, 0, (size_t)tract->haplotypes * sizeof *marks);
    tract->ruler.steps += (int64_t)depth;
    for (; depth-- > 0; state = tract->states.data[state].parent) {
        int32_t copy = tract->open.data[depth];
        vm_place place = tract->places.data[copy] = tract->states.data[state].place;
        uint64_t change = (uint64_t)tract->copies.data[copy].change << 16 | place.shift;
        if (place.haplotype >= 0)
            marks[place.haplotype] = vm_mix(marks[place.haplotype], change + 1);
    }
}

/* A call's copies take different haplotypes, and those of one change take them in order. */
static uint32_t haplotypes_for(const vm_tract *tract, int32_t copy, const uint64_t *marks) {
    const vm_call *call = call_of(tract, copy);
    const vm_change *change = change_of(tract, copy);
    uint32_t free = UINT32_MAX >> (32 - tract->haplotypes), distinct = 0;
    int still_to_come = __builtin_popcount(change->written);
    for (int32_t earlier = call->copy; earlier < copy; earlier++) {
        int haplotype = tract->places.data[earlier].haplotype;
        bool is_same = change_of(tract, earlier) == change;
        if (haplotype >= 0)
            free &= is_same ? (UINT32_MAX - 1) << haplotype : ~(1u << haplotype);
        still_to_come -= is_same;
    }
    for (; __builtin_popcount(free) >= still_to_come; free &= free - 1) {
        int haplotype = __builtin_ctz(free);
        bool is_new = true;
        for (uint32_t rest = distinct; rest; rest &= rest - 1)
            is_new &= marks[__builtin_ctz(rest)] != marks[haplotype];
        distinct |= (uint32_t)is_new << haplotype;
    }
    return distinct;
}

static bool may_be_left_out(const vm_tract *tract, int32_t copy) {
    const vm_call *call = call_of(tract, copy);
    bool has_another = copy + 1 < call->copy + call->copy_count;
    for (int32_t earlier = call->copy; earlier < copy; earlier++)
        has_another |= tract->places.data[earlier].haplotype >= 0;
    return has_another && has_spare_changes(tract, call);
}

/* One step of the sweep: the copy to place, and how far each side is then decided. */
typedef struct {
    size_t depth;
    int32_t copy;
    int32_t frontiers[2];
    bool ends_call;
} step;

static step step_at(const vm_tract *tract, size_t depth) {
    int32_t copy = tract->open.data[depth];
    const vm_call *call = call_of(tract, copy);
    step found = {depth, copy, {INT32_MAX, INT32_MAX}, copy + 1 == call->copy + call->copy_count};
    for (size_t later = tract->open.count; --later > depth;) {
        call = call_of(tract, tract->open.data[later]);
        found.frontiers[call->side] = (int32_t)(call->low / 2);
    }
    return found;
}

static vm_status try_place(search *self, const step *at, int32_t parent, vm_place place) {
    vm_tract *tract = self->tract;
    tract->places.data[at->copy] = place;
    if (at->depth + 1 == tract->open.count)
        return consider(self);
    vm_state state = {.parent = parent, .place = place};
    TRY(vm_bound_reading(tract, self->window, at->frontiers, self->steps, &state));
    if (compare_costs(state.bound, self->window->cost) >= self->seeks_ties)
        return VM_OK;
    state.future = self->seeks_ties || !at->ends_call ? 0 : state.future;
    TRY(RESERVE(tract->states, tract->states.count + 1));
    tract->states.data[tract->states.count++] = state;
    return VM_OK;
}

static vm_status expand(search *self, const step *at, int32_t state) {
    vm_tract *tract = self->tract;
    uint64_t marks[MOST_HAPLOTYPES];
    enter_state(tract, state, at->depth, marks);
    for (uint32_t rest = haplotypes_for(tract, at->copy, marks); rest; rest &= rest - 1) {
        vm_place place = {(int16_t)__builtin_ctz(rest), 0};
        for (int32_t shift = 0; shift <= furthest_shift(tract, at->copy) && !is_over(self);
             shift++) {
            place.shift = (uint16_t)shift;
            TRY(try_place(self, at, state, place));
        }
    }
    return may_be_left_out(tract, at->copy) ? try_place(self, at, state, (vm_place){LEFT_OUT, 0})
                                            : VM_OK;
}

static int compare_states(const void *first, const void *second) {
    const vm_state *a = first, *b = second;
    int order = compare_costs(a->bound, b->bound);
    if (order || a->future != b->future)
        return order ? order : COMPARE(a->future, b->future);
    if (a->parent != b->parent)
        return COMPARE(a->parent, b->parent);
    return a->place.shift != b->place.shift ? COMPARE(a->place.shift, b->place.shift)
                                            : COMPARE(a->place.haplotype, b->place.haplotype);
}

/* Keeps the best `width` of the states from `first` on, and one of each future. */
static void narrow(vm_tract *tract, size_t first, size_t width, vm_cost *least_dropped) {
    vm_state *states = tract->states.data;
    size_t kept = first;
    vm_sort(states + first, tract->states.count - first, sizeof *states, compare_states);
    for (size_t i = first; i < tract->states.count; i++) {
        if (kept > first && states[i].future && states[i].future == states[kept - 1].future)
            continue;
        if (kept - first < width)
            states[kept++] = states[i];
        else if (compare_costs(states[i].bound, *least_dropped) < 0)
            *least_dropped = states[i].bound;
    }
    tract->states.count = kept;
}

static vm_status sweep(search *self, size_t width, bool *is_complete) {
    vm_tract *tract = self->tract;
    vm_cost least_dropped = {INT64_MAX, INT64_MAX};
    return_to_best(tract, self->window);
    for (size_t i = 0; i < tract->open.count; i++)
        tract->places.data[tract->open.data[i]] = (vm_place){UNPLACED, 0};
    TRY(RESERVE(tract->states, 1));
    tract->states.count = 1;
    for (size_t depth = 0, first = 0; first < tract->states.count && !is_over(self); depth++) {
        size_t last = tract->states.count;
        step at = step_at(tract, depth);
        for (; first < last && !is_over(self); first++)
            TRY(expand(self, &at, (int32_t)first));
        narrow(tract, last, width, &least_dropped);
    }
    *is_complete =
        !is_spent(self) && compare_costs(least_dropped, self->window->cost) >= self->seeks_ties;
    return VM_OK;
}

static vm_status sweep_ever_wider(search *self, bool *is_complete) {
    for (size_t width = FIRST_WIDTH; width <= WIDEST && !*is_complete && !is_over(self);
         width *= WIDENING)
        TRY(sweep(self, width, is_complete));
    return VM_OK;
}

vm_status vm_start_window(vm_tract *tract, vm_window *window) {
    return_to_best(tract, window);
    return vm_cost_reading(tract, window, NULL, 0, &window->cost);
}

/* Spends up to half of the steps that are left. */
static vm_status improve(search *self) {
    if (self->tract->open.count <= FEW_COPIES)
        return VM_OK;
    int64_t steps = self->steps;
    for (int reverses = 0; reverses < 2 && !is_over(self); reverses++)
        TRY(guess_as_written(self, reverses));
    if (self->window->cost.skips && !is_over(self))
        TRY(guess_clear_of_deletions(self));
    self->steps -= MAX(0, steps - self->tract->ruler.steps) / 2;
    TRY(climb(self));
    self->steps = steps;
    return VM_OK;
}

vm_status vm_lower_errors(vm_tract *tract, vm_window *window, int64_t steps) {
    search self = {.tract = tract, .window = window, .steps = tract->ruler.steps + steps};
    TRY(list_open_copies(&self));
    bool is_complete = !has_choices(tract);
    TRY(improve(&self));
    TRY(sweep_ever_wider(&self, &is_complete));
    window->is_proven = is_complete || (!window->cost.skips && window->cost.errors <= self.floor);
    return VM_OK;
}

vm_status vm_measure_again(vm_tract *tract, vm_window *window, int64_t steps) {
    search self = {.tract = tract, .window = window, .steps = tract->ruler.steps + steps};
    return_to_best(tract, window);
    return consider(&self);
}

vm_status vm_count_best_edits(vm_tract *tract, const vm_window *window, int64_t steps,
                              int64_t edits[2]) {
    return_to_best(tract, window);
    return vm_count_edits(tract, window, tract->ruler.steps + steps, edits);
}

void vm_count_written_edits(const vm_tract *tract, const vm_window *window, int64_t edits[2]) {
    edits[VM_TRUTH] = edits[VM_QUERY] = 0;
    for (int32_t copy = window->copy; copy < window->copy_end; copy++)
        edits[call_of(tract, copy)->side] += change_of(tract, copy)->cost;
}

static bool has_most_edits(const search *self) {
    int64_t most[2], errors = self->window->cost.errors;
    vm_count_written_edits(self->tract, self->window, most);
    return self->edits[0] >= MIN(most[0], most[1] + errors) &&
           self->edits[1] >= MIN(most[1], most[0] + errors);
}

vm_status vm_break_ties(vm_tract *tract, vm_window *window, int64_t steps) {
    search self = {
        .tract = tract, .window = window, .steps = tract->ruler.steps + steps, .seeks_ties = true};
    TRY(list_open_copies(&self));
    if (!has_choices(tract))
        return VM_OK;
    TRY(vm_count_best_edits(tract, window, steps, self.edits));
    bool is_complete = has_most_edits(&self);
    if (!is_complete)
        TRY(improve(&self));
    is_complete = has_most_edits(&self);
    return sweep_ever_wider(&self, &is_complete);
}
