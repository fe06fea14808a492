#include "sequence/spell.h"

/* An edit that would make a haplotype longer than this is skipped, as if it collided. */
enum { LONGEST_GROWTH = 8 * VM_MAX_SPELT };

char *vm_put_change(char *out, const vm_change *change, const char *contig, int32_t shift) {
    const vm_edit *edit = &change->edit;
    int32_t rotated = MIN(shift, edit->length);
    if (change->inverts) {
        for (int32_t i = edit->length; i-- > 0;)
            *out++ = complement(edit->bases[i]);
        return out;
    }
    out = text_put(out, (vm_text){contig + edit->start - shift, (size_t)rotated});
    return text_put(out, (vm_text){edit->bases, (size_t)(edit->length - rotated)});
}

/* Of edits that collide, the first in this order is applied. It does not depend on the side. */
static int compare_edits(const vm_placed *a, const vm_placed *b) {
    const vm_edit *first = &a->change->edit, *second = &b->change->edit;
    if (a->start != b->start)
        return COMPARE(a->start, b->start);
    if (a->end != b->end)
        return a->end == a->start ? -1 : b->end == b->start ? 1 : COMPARE(b->end, a->end);
    if (first->length != second->length)
        return COMPARE(first->length, second->length);
    if (a->change->inverts != b->change->inverts)
        return COMPARE(a->change->inverts, b->change->inverts);
    return first->length ? memcmp(first->bases, second->bases, (size_t)first->length) : 0;
}

static int compare_placed(const void *first, const void *second) {
    const vm_placed *a = first, *b = second;
    int order = compare_edits(a, b);
    return order                ? order
           : a->side != b->side ? COMPARE(a->side, b->side)
                                : COMPARE(a->copy, b->copy);
}

static void expect_growth(vm_haplotype *own, int32_t growth, bool is_certain) {
    own->least += is_certain ? growth : MIN(growth, 0);
    own->most += is_certain ? growth : MAX(growth, 0);
}

static vm_status gather(vm_tract *self, const vm_window *window, int haplotype,
                        const int32_t *frontiers) {
    for (vm_haplotype *own = self->spelt; own < self->spelt + 2; own++) {
        TRY(RESERVE(own->applied, window->copy_end - window->copy));
        own->applied.count = 0;
        own->least = own->most = own->is_waiting = 0;
    }
    for (int32_t copy = window->copy; copy < window->copy_end; copy++) {
        vm_place place = self->places.data[copy];
        if (place.haplotype != haplotype && place.haplotype != UNPLACED)
            continue;
        const vm_call *call = call_of(self, copy);
        const vm_change *change = change_of(self, copy);
        vm_haplotype *own = &self->spelt[call->side];
        int32_t start = change->edit.start - place.shift, end = change->edit.end - place.shift;
        if (place.haplotype == UNPLACED) {
            expect_growth(own, edit_growth(&change->edit), false);
        } else if (frontiers && start >= frontiers[call->side]) {
            expect_growth(own, edit_growth(&change->edit), !call->is_crowded);
            own->is_waiting |=
                call->is_crowded || call->change_count > 1 || call->copy_count < self->haplotypes;
        } else {
            own->applied.data[own->applied.count++] = (vm_placed){
                .change = change, .start = start, .end = end, .copy = copy, .side = call->side};
        }
    }
    self->ruler.steps += 8 + window->copy_end - window->copy;
    return VM_OK;
}

static vm_status skip(vm_tract *self, vm_placed edit) {
    TRY(RESERVE(self->skipped, self->skipped.count + 1));
    edit.start = edit.change->edit.start;
    edit.end = edit.change->edit.end;
    self->skipped.data[self->skipped.count++] = edit;
    return VM_OK;
}

static vm_status apply(vm_tract *self, const vm_window *window, vm_haplotype *own, int32_t until) {
    const char *contig = self->contig.bases;
    size_t count = own->applied.count, span = (size_t)(window->end - window->start), added = 0;
    vm_sort(own->applied.data, count, sizeof(vm_placed), compare_placed);
    TRY(RESERVE(own->bases, span));
    own->applied.count = own->bases.count = 0;
    own->end = window->start;
    int64_t high = -1;
    for (size_t i = 0; i < count; i++) {
        vm_placed edit = own->applied.data[i];
        vm_edit place = {.start = edit.start, .end = edit.end};
        size_t length = (size_t)edit.change->edit.length;
        if (edit_low(&place) <= high || added + length > LONGEST_GROWTH) {
            TRY(skip(self, edit));
            continue;
        }
        TRY(RESERVE(own->bases, span + (added += length)));
        char *out = text_put(own->bases.data + own->bases.count,
                             (vm_text){contig + own->end, (size_t)(edit.start - own->end)});
        edit.offset = (int32_t)(out - own->bases.data);
        out = vm_put_change(out, edit.change, contig, edit.change->edit.start - edit.start);
        own->bases.count = (size_t)(out - own->bases.data);
        own->applied.data[own->applied.count++] = edit;
        own->end = edit.end;
        high = edit_high(&place);
    }
    vm_text rest = {contig + own->end, (size_t)MAX(0, until - own->end)};
    text_put(own->bases.data + own->bases.count, rest);
    own->bases.count += rest.length;
    own->end += (int32_t)rest.length;
    self->ruler.steps += (int64_t)(2 * count + own->bases.count / 32);
    return VM_OK;
}

vm_status vm_spell(vm_tract *self, const vm_window *window, int haplotype,
                   const int32_t *frontiers) {
    if (!haplotype)
        self->skipped.count = 0;
    TRY(gather(self, window, haplotype, frontiers));
    for (int side = 0; side < 2; side++) {
        int32_t until = frontiers ? MIN(frontiers[side], window->end) : window->end;
        TRY(apply(self, window, &self->spelt[side], until));
    }
    return VM_OK;
}

/* A haploid call need only be on one haplotype. The skips of one change are neighbours. */
static void drop_yielding(vm_tract *self) {
    vm_placed *skipped = self->skipped.data;
    size_t count = self->skipped.count, kept = 0;
    for (size_t first = 0, last = 0; first < count; first = last) {
        while (last < count && skipped[last].change == skipped[first].change)
            last++;
        const vm_call *call = call_of(self, skipped[first].copy);
        if (!call->yields || (int32_t)(last - first) == call->copy_count)
            for (size_t i = first; i < last; i++)
                skipped[kept++] = skipped[i];
    }
    self->skipped.count = kept;
}

void vm_settle_skips(vm_tract *self) {
    vm_placed *skipped = self->skipped.data;
    vm_sort(skipped, self->skipped.count, sizeof *skipped, compare_placed);
    drop_yielding(self);
    self->ruler.steps += 16 * (int64_t)self->skipped.count;
    for (size_t first = 0, last = 0; first < self->skipped.count; first = last) {
        size_t query = first;
        for (; last < self->skipped.count && !compare_edits(&skipped[first], &skipped[last]);
             last++)
            query += skipped[last].side == VM_TRUTH;
        for (size_t i = 0; i < MIN(query - first, last - query); i++)
            skipped[first + i].is_paired = skipped[query + i].is_paired = true;
    }
}

/* The errors that a reading with so many skips may have, and still be no worse than its rival. */
static int64_t errors_allowed(const vm_cost *rival, int64_t skips) {
    return skips < rival->skips ? VM_ANY_DISTANCE - 1 : skips == rival->skips ? rival->errors : -1;
}

static const vm_cost TOO_HIGH = {INT64_MAX, INT64_MAX};

vm_status vm_cost_reading(vm_tract *self, vm_window *window, const vm_cost *rival, int64_t steps,
                          vm_cost *cost) {
    int64_t errors = 0, distance;
    *cost = TOO_HIGH;
    for (int haplotype = 0; haplotype < self->haplotypes; haplotype++) {
        TRY(vm_spell(self, window, haplotype, NULL));
        vm_text truth = spelt_text(self, VM_TRUTH), query = spelt_text(self, VM_QUERY);
        vm_limits limits = {rival ? errors_allowed(rival, 0) - errors : 0, steps};
        TRY(rival ? vm_distance_within(&self->ruler, truth, query, limits, &distance)
                  : measure(self, window, truth, query, &distance));
        if (rival && distance > limits.distance)
            return VM_OK;
        errors += distance;
    }
    vm_settle_skips(self);
    for (size_t i = 0; i < self->skipped.count; i++)
        errors += self->skipped.data[i].is_paired ? 0 : self->skipped.data[i].change->cost;
    *cost = (vm_cost){(int64_t)self->skipped.count, errors};
    return VM_OK;
}

/* A shared start costs nothing and changes nothing, so what follows it decides the rest. */
static uint64_t future_of(const vm_tract *self) {
    vm_text truth = spelt_text(self, VM_TRUTH), query = spelt_text(self, VM_QUERY);
    size_t shared = vm_shared_start(truth, query);
    uint64_t hash = vm_mix(vm_mix(1, (uint64_t)self->spelt[0].end), (uint64_t)self->spelt[1].end);
    hash = vm_mix_bytes(hash, truth.start + shared, truth.length - shared);
    return vm_mix_bytes(vm_mix(hash, truth.length - shared), query.start + shared,
                        query.length - shared);
}

vm_status vm_bound_reading(vm_tract *self, const vm_window *window, const int32_t frontiers[2],
                           int64_t steps, vm_state *state) {
    const vm_haplotype *truth = &self->spelt[VM_TRUTH], *query = &self->spelt[VM_QUERY];
    vm_cost bound = {0, 0};
    uint64_t future = 0;
    bool is_waiting = false;
    state->bound = TOO_HIGH;
    for (int haplotype = 0; haplotype < self->haplotypes; haplotype++) {
        TRY(vm_spell(self, window, haplotype, frontiers));
        bound.skips = 0;
        for (size_t i = 0; i < self->skipped.count; i++)
            bound.skips += !call_of(self, self->skipped.data[i].copy)->yields;
        int64_t lead =
            (int64_t)query->bases.count - query->end - ((int64_t)truth->bases.count - truth->end);
        int64_t distance;
        vm_limits limits = {errors_allowed(&window->cost, bound.skips) - bound.errors, steps};
        TRY(vm_distance_so_far(&self->ruler, spelt_text(self, VM_TRUTH), spelt_text(self, VM_QUERY),
                               lead + query->least - truth->most, lead + query->most - truth->least,
                               limits, &distance));
        if (distance > limits.distance)
            return VM_OK;
        bound.errors += distance;
        future += future_of(self);
        is_waiting |= truth->is_waiting || query->is_waiting;
    }
    state->bound = bound;
    state->future = is_waiting || self->skipped.count ? 0 : future;
    return VM_OK;
}

vm_status vm_count_edits(vm_tract *self, const vm_window *window, int64_t steps, int64_t edits[2]) {
    edits[VM_TRUTH] = edits[VM_QUERY] = 0;
    for (int haplotype = 0; haplotype < self->haplotypes; haplotype++) {
        TRY(vm_spell(self, window, haplotype, NULL));
        bool are_same = text_equals(spelt_text(self, VM_TRUTH), spelt_text(self, VM_QUERY));
        int64_t distance = 0;
        for (int side = 0; side < 2; side++) {
            const vm_placed_list *applied = &self->spelt[side].applied;
            if (applied->count <= 1)
                distance = applied->count ? applied->data->change->cost : 0;
            else if (side == VM_TRUTH || !are_same)
                TRY(vm_distance_within(&self->ruler, window_text(self, window),
                                       spelt_text(self, side), (vm_limits){VM_ANY_DISTANCE, steps},
                                       &distance));
            edits[side] += distance;
        }
    }
    vm_settle_skips(self);
    for (size_t i = 0; i < self->skipped.count; i++)
        edits[self->skipped.data[i].side] += self->skipped.data[i].change->cost;
    return VM_OK;
}
