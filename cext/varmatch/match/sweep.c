#include "match/sweep.h"

/* The states that one can become with two haplotypes. With more, a layer grows as it fills. */
enum { USUAL_CHOICES = 6, LEAST_PATIENCE = 1 << 20 };

/* In allele modes each haplotype has `sides` of its own. A further bit says that it holds an ALT of
 * a record that has enough of them, without which it may not be used. */
enum { BOTH_SIDES = 3, IS_NEEDED = 4 };

/* What each departure from the plainest reading costs in a tie. */
enum { SHIFT_DETOUR = 1, HAPLOTYPE_DETOUR = 8, PAIR_DETOUR = 64 };

/* The crossing of one event. */
typedef struct {
    vm_sweep *sweep;
    const vm_sweep_plan *plan;
    vm_cluster *cluster;
    const vm_event *event;
    bool by_alleles;
    int haplotypes;
} crossing;

static int count_bits(unsigned bits) {
    int count = 0;
    for (; bits; bits &= bits - 1)
        count++;
    return count;
}

static unsigned get_slot(const vm_state *state, int slot) {
    return slot == NO_SLOT ? 0 : state->slots[slot];
}

/* Also notes the haplotypes that the slot's variant has just been put on. */
static void set_slot(const crossing *at, vm_state *state, int slot, unsigned value,
                     unsigned choice) {
    if (slot == NO_SLOT)
        return;
    state->in_use += (value != 0) - (state->slots[slot] != 0);
    state->slots[slot] = (uint16_t)value;
    bool is_done = !value || (value == SLOT_CLOSED && !at->event->alts);
    for (int i = 0; i < at->haplotypes; i++) {
        uint32_t *taken = &state->haplotypes[i].taken;
        *taken = is_done ? *taken & ~(1u << slot) : *taken | (choice >> i & 1) << slot;
    }
}

static void narrow(const crossing *at) {
    vm_layer *layer = &at->sweep->next;
    if (layer->count <= at->plan->width)
        return;
    at->sweep->tracks.work += 2 * (int64_t)layer->count;
    vm_loss least = vm_keep_best(layer, at->plan->width);
    if (!at->cluster->dropped || loss_compare(&least, &at->cluster->doubt) < 0)
        at->cluster->doubt = least;
    at->cluster->dropped = true;
}

/* A full layer grows to a few times the width, and is then narrowed early. */
static vm_status make_room(const crossing *at) {
    vm_layer *layer = &at->sweep->next;
    size_t most = USUAL_CHOICES * at->plan->width;
    if (layer->room >= most)
        narrow(at);
    return vm_resize_layer(layer, MIN(2 * layer->room, most));
}

/* An open group ends where the sides are level again. It must then hold both: edits that cancel
 * within one file match nothing. Returns false if it does not. */
static bool level_genotypes(const crossing *at, vm_state *state, unsigned choice) {
    unsigned held = state->sides | (choice & ON_ANY ? 1 << at->event->side : 0);
    state->sides = state->in_sync ? 0 : (uint8_t)held;
    return !state->in_sync || !held || held == BOTH_SIDES;
}

static bool level_alleles(const crossing *at, vm_state *state, unsigned choice) {
    state->sides = 0;
    for (int i = 0; i < at->haplotypes; i++) {
        vm_haplotype *own = &state->haplotypes[i];
        unsigned held = own->sides;
        if (choice >> i & 1)
            held |= 1 << at->event->side | (at->event->alts >= own->least_alts ? IS_NEEDED : 0);
        if (own->track == IN_SYNC && held && held != (BOTH_SIDES | IS_NEEDED))
            return false;
        own->sides = own->track == IN_SYNC ? 0 : held;
        state->sides |= own->sides;
    }
    return true;
}

/* Whether a haplotype can go on along a track of the next layer. The states of many haplotypes are
 * a power of the ways of one, so there a closer look repays its cost. */
static bool can_go_on(const crossing *at, int32_t number, uint32_t spent) {
    if (number == DEAD || at->haplotypes <= 2)
        return number != DEAD;
    const vm_track *track = &at->sweep->tracks.next.tracks.data[number];
    int64_t lead = track->ahead == VM_TRUTH ? track_lead(track) : -track_lead(track);
    return vm_can_repay(&at->sweep->outlook, lead, spent);
}

/* The slots of genotypes that are matched already, and so have nothing for any haplotype. */
static uint32_t closed_slots(const crossing *at, const vm_state *state) {
    uint32_t closed = 0;
    for (uint32_t left = at->by_alleles ? 0 : at->sweep->outlook.open; left; left &= left - 1)
        closed |= state->slots[__builtin_ctz(left)] == SLOT_CLOSED ? left & -left : 0;
    return closed;
}

/* Adds the state that follows from a choice, unless it leads nowhere. */
static vm_status branch(const crossing *at, vm_state *state, unsigned choice) {
    vm_tracks *tracks = &at->sweep->tracks;
    tracks->work += (at->haplotypes + 1) / 2;
    if (at->plan->bound && loss_compare_counts(&state->loss, at->plan->bound) > 0)
        return VM_OK;
    state->overhang = 0;
    state->in_sync = true;
    uint32_t closed = closed_slots(at, state);
    for (int i = 0; i < at->haplotypes; i++) {
        int32_t track = state->haplotypes[i].track;
        TRY(vm_follow_track(tracks, &track, choice >> i & 1));
        if (!can_go_on(at, track, state->haplotypes[i].taken | closed))
            return VM_OK;
        state->haplotypes[i].track = (uint32_t)track;
        state->overhang += (uint32_t)tracks->next.tracks.data[track].length;
        state->in_sync &= track == IN_SYNC && !state->haplotypes[i].taken;
    }
    bool in_group = state->sides || choice & ON_ANY;
    if (!(at->by_alleles ? level_alleles : level_genotypes)(at, state, choice))
        return VM_OK;
    state->step |= choice | (in_group && !state->sides ? ENDS_GROUP : 0);
    if (at->sweep->next.count == at->sweep->next.room)
        TRY(make_room(at));
    vm_merge_state(&at->sweep->next, state);
    return VM_OK;
}

/* Replays the event's allele on the chosen haplotypes, if any. `slot` is its variant's afterwards.
 */
static vm_status choose(const crossing *at, const vm_state *from, unsigned choice, unsigned slot) {
    const vm_event *event = at->event;
    if (!at->by_alleles && event->last_place && slot && event->marks[0] & ~slot)
        return VM_OK; /* a copy of this allele is still owed, and has nowhere left to go */
    vm_state state;
    copy_state(&at->sweep->now, &state, from);
    if (event->last_chance && !slot)
        state.loss = loss_add(state.loss, event->loss);
    state.loss.detours += choice && event->shift ? SHIFT_DETOUR : 0;
    state.loss.detours += at->by_alleles ? HAPLOTYPE_DETOUR * count_bits(choice >> 1) : 0;
    if (event->alts && event->last_place)
        slot &= ~(unsigned)event->marks[0];
    set_slot(at, &state, event->slots[0], event->last ? 0 : slot, choice);
    return branch(at, &state, choice);
}

/* Some copies of the event's allele, which are to be replayed at once. */
typedef struct {
    const vm_state *from;
    unsigned slot;  /* of their variant afterwards */
    bool may_close; /* or else SLOT_CLOSED */
} placing;

/* Adds `count` of the `open` haplotypes to those chosen, in every way that makes a difference. */
static vm_status place(const crossing *at, const placing *copies, unsigned chosen, unsigned open,
                       int count) {
    if (!count) {
        TRY(choose(at, copies->from, chosen, copies->slot));
        return copies->may_close ? choose(at, copies->from, chosen, SLOT_CLOSED) : VM_OK;
    }
    const vm_haplotype *haplotypes = copies->from->haplotypes;
    while (count > 0 && count_bits(open) >= count) {
        int next = __builtin_ctz(open);
        open &= open - 1;
        TRY(place(at, copies, chosen | 1u << next, open, count - 1));
        for (int i = next + 1; i < at->haplotypes; i++)
            open &= ~((unsigned)(haplotypes[i].whole == haplotypes[next].whole) << i);
    }
    return VM_OK;
}

/* The haplotypes that must replay the event, and the others that may. */
typedef struct {
    unsigned forced, open;
} vacancies;

/* Many haplotypes have many subsets, so there each is first asked what it would survive. */
static vm_status find_vacancies(const crossing *at, const vm_state *state, vacancies *found) {
    const vm_event *event = at->event;
    uint32_t own_slot = event->slots[0] == NO_SLOT ? 0 : 1u << event->slots[0];
    uint32_t closed = closed_slots(at, state);
    *found = (vacancies){0};
    for (int i = 0; i < at->haplotypes; i++) {
        vm_haplotype own = state->haplotypes[i];
        if (own.taken & own_slot ||
            (own.least_alts > event->alts_ahead && !(own.sides & IS_NEEDED)))
            continue;
        int32_t with = own.track, without = own.track;
        if (at->haplotypes > 2) {
            TRY(vm_follow_track(&at->sweep->tracks, &with, true));
            TRY(vm_follow_track(&at->sweep->tracks, &without, false));
        }
        if (can_go_on(at, with, own.taken | own_slot | closed))
            *(can_go_on(at, without, own.taken | closed) ? &found->open : &found->forced) |= 1u
                                                                                             << i;
    }
    return VM_OK;
}

static vm_status replay(const crossing *at, placing copies, vacancies room, int count) {
    return place(at, &copies, room.forced, room.open, count - count_bits(room.forced));
}

/* A record is matched once any ALT is replayed. Each of several goes on a haplotype of its own, and
 * an only one on as many as it helps to spell. */
static vm_status replay_allele(const crossing *at, const vm_state *state, unsigned slot) {
    const vm_event *event = at->event;
    if (event->alts ? slot & event->marks[0] : slot == SLOT_CLOSED)
        return VM_OK;
    vacancies room;
    TRY(find_vacancies(at, state, &room));
    placing copies = {.from = state, .slot = slot | event->marks[0] | SLOT_REPLAYED};
    for (int count = 1; count <= (event->alts ? 1 : at->haplotypes); count++)
        TRY(replay(at, copies, room, count));
    return VM_OK;
}

/* A record is matched once all its copies are replayed, each at a place of its own. */
static vm_status replay_genotype(const crossing *at, const vm_state *state, unsigned slot) {
    const vm_event *event = at->event;
    unsigned owed = event->marks[0] & ~slot;
    if (!owed || slot & SLOT_PAIRED || (!slot && event->too_late))
        return VM_OK;
    vacancies room;
    TRY(find_vacancies(at, state, &room));
    for (unsigned marks = owed; marks; marks &= marks >> 1) { /* all, and then one fewer */
        int count = count_bits(marks);
        placing copies = {state, slot | marks | SLOT_REPLAYED,
                          event->may_be_single && !slot && count == 1};
        if ((copies.slot & SLOT_MARKS) == event->all_marks)
            copies.slot = SLOT_CLOSED;
        if (marks == owed || !event->last_place || copies.may_close)
            TRY(replay(at, copies, room, count));
    }
    return VM_OK;
}

static vm_status take_pair(const crossing *at, const vm_state *from) {
    vm_state state;
    copy_state(&at->sweep->now, &state, from);
    for (int side = 0; side < 2; side++) {
        unsigned slot = get_slot(&state, at->event->slots[side]), mark = at->event->marks[side];
        bool is_replayed = !at->by_alleles && slot & SLOT_REPLAYED; /* a genotype is paired whole */
        if (slot & mark & ~(unsigned)SLOT_PAIRED || is_replayed ||
            (at->event->too_late >> side & 1 && !slot))
            return VM_OK;
        set_slot(at, &state, at->event->slots[side], slot | mark, LEFT_OUT);
    }
    state.loss.detours += PAIR_DETOUR;
    return branch(at, &state, PAIRED);
}

static vm_status expand(const crossing *at, vm_state *state) {
    const vm_event *event = at->event;
    if (event->pair) {
        if (!event->crowded)
            TRY(take_pair(at, state));
        return branch(at, state, LEFT_OUT);
    }
    unsigned slot = get_slot(state, event->slots[0]);
    if (!event->crowded)
        TRY(at->by_alleles ? replay_allele(at, state, slot) : replay_genotype(at, state, slot));
    return choose(at, state, LEFT_OUT, slot);
}

/* Leaves the next layer empty if the budget runs out. */
static vm_status cross(const crossing *at) {
    vm_sweep *sweep = at->sweep;
    TRY(vm_reset_layer(&sweep->next, at->haplotypes, USUAL_CHOICES * sweep->now.count));
    for (size_t i = 0; i < sweep->now.count && sweep->tracks.work <= at->plan->budget; i++)
        TRY(expand(at, state_at(&sweep->now, i)));
    if (sweep->tracks.work > at->plan->budget)
        sweep->next.count = 0;
    sweep->work = sweep->tracks.work;
    narrow(at);
    return VM_OK;
}

/* Keeps the way back from the next layer, and makes it the current one. */
static vm_status advance(vm_sweep *sweep) {
    TRY(RESERVE(sweep->layers, sweep->layers.count + 1));
    TRY(RESERVE(sweep->steps, sweep->steps.count + sweep->next.count));
    TRY(RESERVE(sweep->now.bytes, sweep->next.count * sweep->next.state_size));
    sweep->layers.data[sweep->layers.count++] = sweep->steps.count;
    sweep->now.count = sweep->next.count;
    memcpy(sweep->now.bytes.data, sweep->next.bytes.data,
           sweep->next.count * sweep->next.state_size);
    for (size_t i = 0; i < sweep->now.count; i++) {
        vm_state *state = state_at(&sweep->now, i);
        sweep->steps.data[sweep->steps.count++] = state->step;
        state->step = (uint32_t)i << STEP_BITS;
    }
    return vm_advance_tracks(&sweep->tracks);
}

static vm_status start(vm_sweep *sweep, const vm_problem *problem, const vm_events *events,
                       size_t first) {
    vm_state at_rest = {.in_sync = true};
    for (int i = 0; i < problem->haplotypes; i++)
        at_rest.haplotypes[i].least_alts = problem->least_alts[i];
    TRY(vm_reset_layer(&sweep->now, problem->haplotypes, 1));
    copy_state(&sweep->now, state_at(&sweep->now, sweep->now.count++), &at_rest);
    sweep->steps.count = sweep->layers.count = 0;
    sweep->tracks.work = 0;
    sweep->outlook.open = 0;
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
        crossing at = {sweep,
                       &plan,
                       cluster,
                       &events->list.data[cluster->end++],
                       by_alleles(problem),
                       problem->haplotypes};
        if (at.haplotypes > 2)
            vm_look_past(&sweep->outlook, problem, at.event);
        TRY(cross(&at));
        TRY(advance(sweep));
        cluster->finished = sweep->now.count == 1 && is_at_rest(state_at(&sweep->now, 0)) &&
                            !at.event->holds_cluster &&
                            (!plan.may_end || plan.may_end[cluster->end]);
    }
    if (cluster->finished)
        cluster->loss = state_at(&sweep->now, 0)->loss;
    return VM_OK;
}

void vm_read_choices(const vm_sweep *sweep, const vm_cluster *cluster, uint16_t *choices) {
    size_t state = 0;
    for (size_t layer = sweep->layers.count; layer-- > 0;) {
        uint32_t step = sweep->steps.data[sweep->layers.data[layer] + state];
        choices[cluster->first + layer] = step & ((1 << STEP_BITS) - 1);
        state = step >> STEP_BITS;
    }
}

void vm_free_sweep(vm_sweep *sweep) {
    vm_free_tracks(&sweep->tracks);
    vm_free_layer(&sweep->now);
    vm_free_layer(&sweep->next);
    free(sweep->steps.data);
    free(sweep->layers.data);
}
