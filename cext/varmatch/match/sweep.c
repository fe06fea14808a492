#include "match/sweep.h"

enum { BOTH_SIDES = 3, MOST_CHOICES = 6, LEAST_PATIENCE = 1 << 20 };

/* In allele modes the haplotypes level off apart. `sides` then has two more bits for the second,
 * and one for holding an ALT of a record that has several, without which it may not be used. */
enum { SECOND_SIDES_SHIFT = 2, SECOND_IS_NEEDED = 16 };

/* What each departure from the plainest reading costs in a tie. */
enum { SHIFT_DETOUR = 1, SECOND_DETOUR = 8, PAIR_DETOUR = 64 };

/* The crossing of one event. */
typedef struct {
    vm_sweep *sweep;
    const vm_event *event;
    const vm_loss *bound;
    bool by_alleles;
    unsigned haplotypes; /* that may be used */
} crossing;

static unsigned get_slot(const vm_state *state, int slot) {
    return slot == NO_SLOT ? 0 : state->slots[slot];
}

static bool is_half(unsigned slot) {
    return (slot ^ slot >> 1) & 1;
}

static void set_slot(const crossing *at, vm_state *state, int slot, unsigned value) {
    if (slot == NO_SLOT)
        return;
    if (!at->by_alleles)
        state->halves += is_half(value) - is_half(state->slots[slot]);
    state->in_use += (value != 0) - (state->slots[slot] != 0);
    state->slots[slot] = (uint8_t)value;
}

static bool is_in_sync(const vm_state *state) {
    return state->tracks[0] == IN_SYNC && state->tracks[1] == IN_SYNC && !state->halves;
}

static bool is_at_rest(const vm_state *state) {
    return is_in_sync(state) && !state->in_use;
}

static bool have_same_future(const vm_state *a, const vm_state *b) {
    return a->tracks[0] == b->tracks[0] && a->tracks[1] == b->tracks[1] && a->sides == b->sides &&
           a->in_use == b->in_use && (!a->in_use || !memcmp(a->slots, b->slots, SLOT_COUNT));
}

/* Of states with the same future, only the one that has lost least is kept. */
static void merge(vm_sweep *sweep, const vm_state *state) {
    uint64_t hash = (uint64_t)state->tracks[0] << 34 | (uint64_t)state->tracks[1] << 5;
    hash = vm_mix(hash, state->sides);
    hash = vm_mix_bytes(hash, (const char *)state->slots, state->in_use ? SLOT_COUNT : 0);
    for (;; hash++) {
        int32_t *cell = table_cell(&sweep->index, hash);
        if (*cell == VACANT) {
            *cell = (int32_t)sweep->next.count++;
            sweep->next.data[*cell] = *state;
            return;
        }
        vm_state *known = &sweep->next.data[*cell];
        if (have_same_future(known, state)) {
            if (loss_compare(&state->loss, &known->loss) < 0)
                *known = *state;
            return;
        }
    }
}

/* Clears the bits of a stretch that is level again. False if it lacks some: edits that cancel
 * within one file match nothing. */
static bool end_stretch(vm_state *state, unsigned bits) {
    unsigned held = state->sides & bits;
    state->sides &= (uint8_t)~bits;
    return !held || held == bits;
}

static bool level_genotypes(const vm_event *event, vm_state *state, unsigned choice) {
    state->sides |= choice & ON_BOTH ? 1 << event->side : 0;
    return !is_in_sync(state) || end_stretch(state, BOTH_SIDES);
}

static bool level_alleles(const vm_event *event, vm_state *state, unsigned choice) {
    if (choice & ON_FIRST)
        state->sides |= 1 << event->side;
    if (choice & ON_SECOND)
        state->sides |=
            1 << (event->side + SECOND_SIDES_SHIFT) | event->opens_second * SECOND_IS_NEEDED;
    return (state->tracks[0] != IN_SYNC || end_stretch(state, BOTH_SIDES)) &&
           (state->tracks[1] != IN_SYNC ||
            end_stretch(state, BOTH_SIDES << SECOND_SIDES_SHIFT | SECOND_IS_NEEDED));
}

/* Adds the state that follows from a choice, unless it leads nowhere. */
static vm_status branch(const crossing *at, vm_state *state, unsigned choice) {
    vm_tracks *tracks = &at->sweep->tracks;
    tracks->work++;
    if (at->bound && loss_compare_counts(&state->loss, at->bound) > 0)
        return VM_OK;
    state->overhang = 0;
    for (int haplotype = 0; haplotype < 2; haplotype++) {
        TRY(vm_follow_track(tracks, &state->tracks[haplotype], choice >> haplotype & 1));
        if (state->tracks[haplotype] == DEAD)
            return VM_OK;
        state->overhang += (uint32_t)tracks->next.tracks.data[state->tracks[haplotype]].length;
    }
    bool in_group = state->sides || choice & ON_BOTH;
    if (!(at->by_alleles ? level_alleles : level_genotypes)(at->event, state, choice))
        return VM_OK;
    state->step |= choice | (in_group && !state->sides ? ENDS_GROUP : 0);
    merge(at->sweep, state);
    return VM_OK;
}

/* Replays the event's allele on the chosen haplotypes, if any. `slot` is its variant's after that.
 */
static vm_status choose(const crossing *at, const vm_state *from, unsigned choice, unsigned slot) {
    const vm_event *event = at->event;
    bool is_begun = is_half(slot) || (slot & SLOT_PAIRED);
    if (!at->by_alleles && event->last_place && is_begun && !(slot & event->marks[0]))
        return VM_OK; /* this allele is still owed, and has nowhere left to go */
    vm_state state = *from;
    if (event->last_chance && !slot)
        state.loss = loss_add(state.loss, event->loss);
    state.loss.detours += choice && event->shift ? SHIFT_DETOUR : 0;
    state.loss.detours += at->by_alleles && choice & ON_SECOND ? SECOND_DETOUR : 0;
    if (event->each_alt && event->last_place)
        slot &= ~(unsigned)event->marks[0];
    set_slot(at, &state, event->slots[0], event->last ? 0 : slot);
    return branch(at, &state, choice);
}

/* A record is matched once any ALT is replayed. Its ALTs exclude each other on a haplotype. */
static vm_status replay_allele(const crossing *at, const vm_state *state, unsigned slot) {
    const vm_event *event = at->event;
    unsigned usable = event->second_ahead || state->sides & SECOND_IS_NEEDED ? ON_BOTH : ON_FIRST;
    unsigned vacant = slot & event->marks[0] ? 0 : usable & at->haplotypes & ~slot;
    for (unsigned choice = ON_FIRST; choice <= (event->each_alt ? ON_SECOND : ON_BOTH); choice++)
        if ((choice & vacant) == choice)
            TRY(choose(at, state, choice, slot | choice | event->marks[0]));
    return VM_OK;
}

/* A record is matched once all its copies are replayed, each at a place of its own. */
static vm_status replay_genotype(const crossing *at, const vm_state *state, unsigned slot) {
    const vm_event *event = at->event;
    if (slot) {
        bool is_owed = is_half(slot) && !(slot & event->marks[0]);
        return is_owed ? choose(at, state, ON_BOTH & ~slot, SLOT_CLOSED) : VM_OK;
    }
    if (event->too_late)
        return VM_OK;
    if (event->copies & TWO_COPIES)
        TRY(choose(at, state, ON_BOTH, SLOT_CLOSED));
    bool symmetric = state->tracks[0] == state->tracks[1] && !state->halves;
    for (unsigned choice = ON_FIRST; choice <= (symmetric ? ON_FIRST : ON_SECOND); choice++) {
        if (event->marks[0] || event->copies & TWO_COPIES)
            TRY(choose(at, state, choice, choice | event->marks[0]));
        if (!event->marks[0] && event->copies & ONE_COPY)
            TRY(choose(at, state, choice, SLOT_CLOSED));
    }
    return VM_OK;
}

static vm_status take_pair(const crossing *at, vm_state state) {
    for (int side = 0; side < 2; side++) {
        unsigned slot = get_slot(&state, at->event->slots[side]), mark = at->event->marks[side];
        bool is_replayed = !at->by_alleles && slot & SLOT_CLOSED; /* a genotype is paired whole */
        if (slot & mark & ~(unsigned)SLOT_PAIRED || is_replayed ||
            (at->event->too_late >> side & 1 && !slot))
            return VM_OK;
        set_slot(at, &state, at->event->slots[side], slot | mark);
    }
    state.loss.detours += PAIR_DETOUR;
    return branch(at, &state, PAIRED);
}

static vm_status expand(const crossing *at, vm_state *state) {
    const vm_event *event = at->event;
    if (event->pair) {
        if (!event->crowded)
            TRY(take_pair(at, *state));
        return branch(at, state, LEFT_OUT);
    }
    unsigned slot = get_slot(state, event->slots[0]);
    if (!event->crowded)
        TRY(at->by_alleles ? replay_allele(at, state, slot) : replay_genotype(at, state, slot));
    return choose(at, state, LEFT_OUT, slot);
}

/* The state at rest comes first whatever it has lost: it is the way out that always exists. */
static int compare_promise(const void *first, const void *second) {
    const vm_state *a = first, *b = second;
    if (is_at_rest(a) != is_at_rest(b))
        return is_at_rest(a) ? -1 : 1;
    int order = loss_compare_counts(&a->loss, &b->loss);
    if (order)
        return order;
    return a->overhang != b->overhang ? COMPARE(a->overhang, b->overhang)
                                      : COMPARE(a->step, b->step);
}

static void narrow(vm_sweep *sweep, size_t width, vm_cluster *cluster) {
    if (sweep->next.count <= width)
        return;
    qsort(sweep->next.data, sweep->next.count, sizeof(vm_state), compare_promise);
    const vm_loss *least = &sweep->next.data[width].loss;
    if (!cluster->dropped || loss_compare(least, &cluster->doubt) < 0)
        cluster->doubt = *least;
    cluster->dropped = true;
    sweep->tracks.work += 2 * (int64_t)sweep->next.count;
    sweep->next.count = width;
}

/* Keeps the way back from the next layer, and makes it the current one. */
static vm_status advance(vm_sweep *sweep) {
    TRY(RESERVE(sweep->layers, sweep->layers.count + 1));
    TRY(RESERVE(sweep->steps, sweep->steps.count + sweep->next.count));
    TRY(RESERVE(sweep->now, sweep->next.count));
    sweep->layers.data[sweep->layers.count++] = sweep->steps.count;
    for (size_t i = 0; i < sweep->next.count; i++) {
        sweep->steps.data[sweep->steps.count++] = sweep->next.data[i].step;
        sweep->now.data[i] = sweep->next.data[i];
        sweep->now.data[i].step = (uint32_t)i << STEP_BITS;
    }
    sweep->now.count = sweep->next.count;
    return vm_advance_tracks(&sweep->tracks);
}

/* Leaves the next layer empty if the budget runs out. */
static vm_status cross(const crossing *at, int64_t budget) {
    vm_sweep *sweep = at->sweep;
    TRY(RESERVE(sweep->next, MOST_CHOICES * sweep->now.count));
    TRY(table_reset(&sweep->index, MOST_CHOICES * sweep->now.count));
    sweep->next.count = 0;
    for (size_t i = 0; i < sweep->now.count && sweep->tracks.work <= budget; i++)
        TRY(expand(at, &sweep->now.data[i]));
    if (sweep->tracks.work > budget)
        sweep->next.count = 0;
    sweep->work = sweep->tracks.work;
    return VM_OK;
}

static vm_status start(vm_sweep *sweep, const vm_problem *problem, const vm_events *events,
                       size_t first) {
    TRY(RESERVE(sweep->now, 1));
    sweep->now.data[0] = (vm_state){.tracks = {IN_SYNC, IN_SYNC}};
    sweep->now.count = 1;
    sweep->steps.count = sweep->layers.count = 0;
    sweep->tracks.work = 0;
    sweep->tracks.hurry_from = MAX(problem->budget, LEAST_PATIENCE);
    const vm_event *list = events->list.data;
    return vm_start_tracks(&sweep->tracks, problem->contig, list + first,
                           list + events->list.count);
}

vm_status vm_run_sweep(vm_sweep *sweep, const vm_problem *problem, const vm_events *events,
                       vm_sweep_plan plan, vm_cluster *cluster) {
    *cluster = (vm_cluster){.first = plan.first, .end = plan.first};
    TRY(start(sweep, problem, events, plan.first));
    while (!cluster->finished && sweep->now.count && cluster->end < events->list.count) {
        if (is_stopped(problem))
            return VM_CANCELLED;
        crossing at = {sweep, &events->list.data[cluster->end++], plan.bound, by_alleles(problem),
                       problem->mode & SPARE_ALTS ? ON_SECOND : ON_BOTH};
        TRY(cross(&at, plan.budget));
        narrow(sweep, plan.width, cluster);
        TRY(advance(sweep));
        cluster->finished = sweep->now.count == 1 && is_at_rest(sweep->now.data) &&
                            !at.event->holds_cluster &&
                            (!plan.may_end || plan.may_end[cluster->end]);
    }
    if (cluster->finished)
        cluster->loss = sweep->now.data->loss;
    return VM_OK;
}

void vm_read_choices(const vm_sweep *sweep, const vm_cluster *cluster, uint8_t *choices) {
    size_t state = 0;
    for (size_t layer = sweep->layers.count; layer-- > 0;) {
        uint32_t step = sweep->steps.data[sweep->layers.data[layer] + state];
        choices[cluster->first + layer] = step & (CHOICE_MASK | ENDS_GROUP);
        state = step >> STEP_BITS;
    }
}

void vm_free_sweep(vm_sweep *sweep) {
    vm_free_tracks(&sweep->tracks);
    free(sweep->now.data);
    free(sweep->next.data);
    free(sweep->index.data);
    free(sweep->steps.data);
    free(sweep->layers.data);
}
