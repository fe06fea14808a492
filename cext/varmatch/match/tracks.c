#include "match/tracks.h"

/* A look-ahead that takes longer than this lets the track live, which is always safe. */
enum { LOOK_AHEAD_STEPS = 4096, HURRIED_STEPS = 16, BASES_PER_STEP = 32 };

static vm_status begin_layer(vm_tracks *self, int64_t low) {
    size_t most = 2 * self->now.tracks.count + 1;
    TRY(RESERVE(self->next.tracks, most));
    TRY(RESERVE(self->next.text, 0));
    TRY(table_reset(&self->index, most));
    self->next.tracks.data[IN_SYNC] =
        (vm_track){.free_from = {low, low}, .next = {IN_SYNC, UNEXPLORED}, .viable = true};
    self->next.tracks.count = 1;
    self->next.text.count = 0;
    return VM_OK;
}

static vm_status swap_layers(vm_tracks *self) {
    vm_track_layer done = self->now;
    self->now = self->next;
    self->next = done;
    return self->event < self->end ? begin_layer(self, self->event[1].low) : VM_OK;
}

vm_status vm_start_tracks(vm_tracks *self, const char *contig, const vm_event *first,
                          const vm_event *end) {
    self->contig = contig;
    self->event = first;
    self->end = end;
    self->now.tracks.count = 0;
    TRY(begin_layer(self, first->low));
    return swap_layers(self);
}

vm_status vm_advance_tracks(vm_tracks *self) {
    self->event++;
    return swap_layers(self);
}

/* Whether the look-ahead has been here before. Forgetting a visit only costs time. */
static bool visit(vm_tracks *self, const vm_event *event, size_t offset) {
    size_t cell = vm_mix((uint64_t)(self->end - event) << 32, offset) % VISITS;
    if (self->visits[cell].search == self->search && self->visits[cell].event == event &&
        self->visits[cell].offset == offset)
        return true;
    self->visits[cell].search = self->search;
    self->visits[cell].event = event;
    self->visits[cell].offset = offset;
    return false;
}

static bool agree(const char *bases, size_t length, vm_text wanted, size_t offset) {
    return memcmp(bases, wanted.start + offset, MIN(length, wanted.length - offset)) == 0;
}

/* Whether some choice among a side's edits from `event` on spells the rest of `wanted`. */
static bool can_spell(vm_tracks *self, int side, const vm_event *event, int64_t free_from,
                      vm_text wanted, size_t offset, int *steps) {
    for (int64_t position = free_from / 2; offset < wanted.length; event++) {
        if (--*steps < 0)
            return true;
        if (event < self->end && (event->side != side || event->low < free_from))
            continue;
        size_t run = (size_t)(event->low / 2 - position);
        if (!agree(self->contig + position, run, wanted, offset))
            return false;
        position += (int64_t)run;
        offset += run;
        if (offset >= wanted.length)
            break;
        if (event == self->end || visit(self, event, offset))
            return false;
        const vm_edit *edit = &event->edit;
        if (agree(edit->bases, (size_t)edit->length, wanted, offset) &&
            can_spell(self, side, event + 1, edit_high(edit) + 1, wanted,
                      offset + (size_t)edit->length, steps))
            return true;
    }
    return true;
}

static bool is_viable(vm_tracks *self, const vm_track *track, vm_text overhang) {
    int ahead = track->ahead, behind = !ahead;
    int64_t lead = track_lead(track);
    if (lead > self->event->catch_up[behind] || -lead > self->event->catch_up[ahead])
        return false;
    int allowed = self->work < self->hurry_from ? LOOK_AHEAD_STEPS : HURRIED_STEPS, steps = allowed;
    self->search++;
    bool spelt =
        can_spell(self, behind, self->event + 1, track->free_from[behind], overhang, 0, &steps);
    self->work += (allowed - steps) / 4;
    return spelt;
}

/* What a side spells from the start of the overhang up to the next event. */
static vm_status spell(vm_tracks *self, const vm_track *from, int side, const vm_edit *edit,
                       vm_track *to) {
    vm_text overhang = {self->now.text.data + from->overhang,
                        side == from->ahead ? from->length : 0};
    vm_text allele = edit ? (vm_text){edit->bases, (size_t)edit->length} : NO_TEXT;
    int64_t free_from = edit ? edit_high(edit) + 1 : from->free_from[side];
    to->free_from[side] = MAX(free_from, self->event[1].low);
    vm_text gap = {self->contig + free_from / 2, (size_t)(to->free_from[side] / 2 - free_from / 2)};
    self->spelt[side].count = overhang.length + allele.length + gap.length;
    TRY(RESERVE(self->spelt[side], self->spelt[side].count));
    text_put(text_put(text_put(self->spelt[side].data, overhang), allele), gap);
    return VM_OK;
}

static bool is_same(const vm_tracks *self, const vm_track *known, const vm_track *track,
                    vm_text overhang) {
    return known->free_from[0] == track->free_from[0] &&
           known->free_from[1] == track->free_from[1] && known->ahead == track->ahead &&
           text_equals((vm_text){self->next.text.data + known->overhang, known->length}, overhang);
}

/* Finds the track in the next layer or adds it: tracks with the same future are one. */
static vm_status intern(vm_tracks *self, vm_track track, vm_text overhang, int32_t *number) {
    vm_track_layer *layer = &self->next;
    uint64_t hash = vm_mix((uint64_t)track.free_from[0] << 32, (uint64_t)track.free_from[1]);
    hash = vm_mix_bytes(hash, overhang.start, overhang.length);
    int32_t *cell = table_cell(&self->index, hash);
    while (*cell != VACANT && !is_same(self, &layer->tracks.data[*cell], &track, overhang))
        cell = table_cell(&self->index, ++hash);
    if (*cell == VACANT) {
        TRY(RESERVE(layer->text, layer->text.count + overhang.length));
        track.overhang = layer->text.count;
        track.viable = is_viable(self, &track, overhang);
        text_put(layer->text.data + track.overhang, overhang);
        layer->text.count += overhang.length;
        *cell = (int32_t)layer->tracks.count++;
        layer->tracks.data[*cell] = track;
    }
    *number = layer->tracks.data[*cell].viable ? *cell : DEAD;
    return VM_OK;
}

static vm_status explore(vm_tracks *self, const vm_track *from, bool replay, int32_t *number) {
    const vm_event *event = self->event;
    *number = DEAD;
    if (replay && from->free_from[event->side] > event->low)
        return VM_OK;
    vm_track to = {.next = {UNEXPLORED, UNEXPLORED}};
    for (int side = 0; side < 2; side++)
        TRY(spell(self, from, side, replay && side == event->side ? &event->edit : NULL, &to));
    to.ahead = self->spelt[VM_QUERY].count > self->spelt[VM_TRUTH].count;
    size_t shared = self->spelt[!to.ahead].count;
    to.length = self->spelt[to.ahead].count - shared;
    self->work += 1 + (int64_t)(shared + to.length) / BASES_PER_STEP;
    if (memcmp(self->spelt[VM_TRUTH].data, self->spelt[VM_QUERY].data, shared))
        return VM_OK;
    if (!to.length && to.free_from[0] == event[1].low && to.free_from[1] == event[1].low) {
        *number = IN_SYNC;
        return VM_OK;
    }
    return intern(self, to, (vm_text){self->spelt[to.ahead].data + shared, to.length}, number);
}

vm_status vm_follow_track(vm_tracks *self, int32_t *track, bool replay) {
    vm_track *from = &self->now.tracks.data[*track];
    if (from->next[replay] == UNEXPLORED)
        TRY(explore(self, from, replay, &from->next[replay]));
    *track = from->next[replay];
    return VM_OK;
}

void vm_free_tracks(vm_tracks *self) {
    free(self->now.tracks.data);
    free(self->now.text.data);
    free(self->next.tracks.data);
    free(self->next.text.data);
    free(self->index.data);
    free(self->spelt[0].data);
    free(self->spelt[1].data);
}
