#include "sequence/tract.h"
#include "normalize/shift.h"
#include "sequence/spell.h"

/* Two calls share a window if their margins touch. An indel's is wider, since it can trade bases
 * with its neighbours. */
enum { MARGIN = 4, WIDEST_MARGIN = 100 };

/* A repeat is followed through mismatches, until it has lost this much against its best. */
enum { REPEAT_MISMATCH = 3, REPEAT_DROP = 8, LONGEST_REPEAT = 10000, LONGEST_PERIOD = 200 };

/* How far, left (-1) or right (1), the reference goes on repeating an indel's bases. */
static int32_t repeat_length(const vm_tract *self, const vm_edit *edit, int direction) {
    const char *contig = self->contig.bases;
    const char *unit = edit->length ? edit->bases : contig + edit->start;
    int32_t period = abs(edit_growth(edit)), score = 0, best = 0, length = 0;
    const char *next = direction > 0 ? contig + edit->end : contig + edit->start;
    int64_t room =
        MIN(LONGEST_REPEAT, direction > 0 ? self->contig.length - edit->end : edit->start);
    for (int32_t i = 0; i < room && score > best - REPEAT_DROP; i++) {
        int32_t at = direction > 0 ? i : -1 - i;
        char expected = i >= period     ? next[at - direction * period]
                        : direction > 0 ? unit[i]
                                        : unit[period - 1 - i];
        score += next[at] == expected ? 1 : -REPEAT_MISMATCH;
        if (score > best) {
            best = score;
            length = i + 1;
        }
    }
    return length;
}

int32_t vm_unique_bases(const vm_tract *self, int32_t start, int32_t end, int64_t longest_period) {
    enum { WORD = 8 };
    int32_t middle = start + (end - start) / 2, fewest = MAX(0, end - start);
    const char *at = self->contig.bases + middle;
    int64_t room = middle < WORD ? 0 : self->contig.length - middle - WORD;
    longest_period = MIN(MIN(longest_period, LONGEST_PERIOD), room);
    for (int32_t period = 1; period <= longest_period && fewest; period++) {
        if (memcmp(at, at + period, WORD) && memcmp(at - WORD, at - WORD + period, WORD))
            continue;
        vm_edit unit = {.start = middle, .end = middle + period};
        int32_t left = repeat_length(self, &unit, -1), right = repeat_length(self, &unit, 1);
        fewest = MIN(fewest, MAX(0, middle - left - start) + MAX(0, end - unit.end - right));
    }
    return fewest;
}

static vm_status measure_change(vm_tract *self, vm_change *change, bool *is_rough) {
    const vm_edit *edit = &change->edit;
    vm_text ref = {self->contig.bases + edit->start, (size_t)(edit->end - edit->start)};
    int64_t cost = MAX(edit->length, edit->end - edit->start);
    if (edit_is_snp(edit) && !change->inverts) {
        cost = 1;
    } else if (!edit_is_indel(edit)) {
        TRY(RESERVE(self->spelt->bases, edit->length));
        vm_put_change(self->spelt->bases.data, change, self->contig.bases, 0);
        vm_text alt = {self->spelt->bases.data, (size_t)edit->length};
        int64_t steps = steps_to_measure(self);
        /* An inversion is as unlike the reference as can be: only the whole table measures it. */
        if (change->type == VM_SV_INV && cost * cost / 64 > steps)
            steps /= HOPELESS_SHARE;
        TRY(vm_distance(&self->ruler, ref, alt, steps, &cost, is_rough));
    }
    change->cost = (int32_t)cost;
    return VM_OK;
}

static inline void widen_call(const vm_tract *self, vm_call *call, const vm_change *change) {
    const vm_edit *edit = &change->edit;
    int64_t margin = MARGIN + MIN(WIDEST_MARGIN, 3 * (int64_t)abs(edit_growth(edit)) / 2);
    int32_t left = edit_is_indel(edit) ? repeat_length(self, edit, -1) : 0;
    int32_t right = edit_is_indel(edit) ? repeat_length(self, edit, 1) : 0;
    call->low = MIN(call->low, edit_low(edit) - 2 * change->slack);
    call->high = MAX(call->high, edit_high(edit));
    call->first = MIN(call->first, edit->start - MAX(left, change->slack) - margin);
    call->last = MAX(call->last, edit->end + right + margin);
}

static int32_t anchor_of(const vm_tract *self, const vm_edit *edit) {
    const char *place = self->contig.bases + edit->start;
    int32_t start = edit->start - room_left(edit, place, MIN(edit->start, LONGEST_REPEAT));
    return (int32_t)MIN(start, self->contig.length - 1);
}

static vm_status load_changes(vm_tract *self, vm_call *call, const vm_record *record) {
    int32_t largest = -1;
    vm_change_reader reader;
    vm_open_changes(&reader, self->sides[call->side]->calls, record, self->contig,
                    self->options->ploidy);
    while (call->change_count < MOST_HAPLOTYPES && vm_read_change(&reader)) {
        if (!reader.change.is_spelt)
            continue;
        const vm_edit *edit = &reader.change.edit;
        if (MAX(edit->length, edit->end - edit->start) > VM_MAX_ALLELE)
            set_aside(self, call);
        TRY(RESERVE(self->changes, self->changes.count + 1));
        vm_change *change = &self->changes.data[self->changes.count++];
        *change = reader.change;
        TRY(measure_change(self, change, &call->is_rough));
        widen_call(self, call, change);
        if (change->cost > largest)
            score_of(self, call)->anchor = anchor_of(self, &change->edit);
        largest = MAX(largest, change->cost);
        call->change_count++;
    }
    return VM_OK;
}

/* The same for a diploid SNP, without parsing its text. */
static vm_status load_snp(vm_tract *self, vm_call *call, const vm_record *record) {
    const char *alt = self->sides[call->side]->calls->text + record->text + 2;
    TRY(RESERVE(self->changes, self->changes.count + 1));
    vm_change *change = &self->changes.data[self->changes.count++];
    *change = (vm_change){.edit = {alt, 1, record->position, record->position + 1, .allele = 1},
                          .written = diploid_haplotypes(record, 1),
                          .cost = 1,
                          .is_spelt = true};
    widen_call(self, call, change);
    score_of(self, call)->anchor = record->position;
    call->change_count = 1;
    return VM_OK;
}

static vm_status load_call(vm_tract *self, int side, int32_t index) {
    const vm_scored_side *own = self->sides[side];
    const vm_record *record = &own->calls->records[index];
    const vm_verdict *verdict = &own->verdicts[index];
    bool is_passing = self->filter == VM_PASSING_CALLS;
    if (is_passing && side == VM_QUERY && !(record->flags & VM_PASSES))
        return VM_OK;
    if (self->is_second_look && own->scores[index].set_aside >> self->filter & 1)
        return VM_OK;
    vm_call *call = &self->calls.data[self->calls.count];
    *call = (vm_call){.low = INT64_MAX,
                      .first = INT64_MAX,
                      .record = index,
                      .change = (int32_t)self->changes.count,
                      .side = (uint8_t)side,
                      .is_matched = verdict->matched & 1 && (!is_passing || verdict->passes)};
    bool is_snp = is_snp_record(own->calls, record) && is_diploid(record, self->options->ploidy);
    TRY(is_snp ? load_snp(self, call, record) : load_changes(self, call, record));
    self->calls.count += call->change_count > 0;
    if (self->options->alleles_only)
        self->haplotypes = MAX(self->haplotypes, call->change_count);
    return VM_OK;
}

static int compare_calls(const void *first, const void *second) {
    const vm_call *a = first, *b = second;
    if (a->low != b->low)
        return COMPARE(a->low, b->low);
    return a->side != b->side ? COMPARE(a->side, b->side) : COMPARE(a->record, b->record);
}

static void mark_crowded(vm_tract *self) {
    vm_call *furthest[2] = {NULL, NULL};
    for (vm_call *call = self->calls.data; call < self->calls.data + self->calls.count; call++) {
        vm_call **other = &furthest[call->side];
        if (*other && call->low <= (*other)->high)
            call->is_crowded = (*other)->is_crowded = true;
        if (!*other || call->high > (*other)->high)
            *other = call;
    }
}

static const vm_replay *replays_of(const vm_tract *self, const vm_call *call) {
    const vm_replays *replays = self->sides[call->side]->replays;
    return replays->rows + (int64_t)call->record * replays->width;
}

/* The haplotypes that the matching replayed a change on. */
static uint32_t replayed_on(const vm_tract *self, const vm_call *call, const vm_change *change) {
    const vm_replay *replays = replays_of(self, call);
    int width = MIN(self->haplotypes, self->sides[call->side]->replays->width);
    uint32_t found = 0;
    for (int haplotype = 0; haplotype < width; haplotype++)
        found |= (uint32_t)(replays[haplotype].allele == change->edit.allele) << haplotype;
    return found;
}

/* In allele modes a change has one copy. */
static void settle_copies(const vm_tract *self, vm_call *call, bool *follows_matching) {
    const vm_calls *calls = self->sides[call->side]->calls;
    bool alleles_only = self->options->alleles_only;
    int agreeing = 0;
    for (int32_t number = 0; number < call->change_count; number++) {
        vm_change *change = &self->changes.data[call->change + number];
        change->written = alleles_only ? 1u << number : change->written;
        int copies = __builtin_popcount(change->written);
        agreeing += __builtin_popcount(replayed_on(self, call, change)) == copies;
        call->copy_count += copies;
    }
    *follows_matching = agreeing == call->change_count || (agreeing && alleles_only);
    call->yields = call->is_crowded && !alleles_only &&
                   vm_is_haploid_call(calls, &calls->records[call->record]);
}

static vm_status add_copies(vm_tract *self, int32_t index) {
    vm_call *call = &self->calls.data[index];
    bool follows_matching;
    settle_copies(self, call, &follows_matching);
    call->copy = (int32_t)self->copies.count;
    TRY(RESERVE(self->copies, call->copy + call->copy_count));
    TRY(RESERVE(self->best, call->copy + call->copy_count));
    for (int32_t number = call->change; number < call->change + call->change_count; number++) {
        const vm_change *change = &self->changes.data[number];
        uint32_t on = follows_matching ? replayed_on(self, call, change) : change->written;
        for (int copies = __builtin_popcount(change->written); copies--; on &= on - 1) {
            vm_place place = {on ? (int16_t)__builtin_ctz(on) : LEFT_OUT, 0};
            if (on && follows_matching && call->is_crowded)
                place.shift =
                    (uint16_t)MIN(change->slack, replays_of(self, call)[place.haplotype].shift);
            self->best.data[self->copies.count] = place;
            self->copies.data[self->copies.count++] = (vm_copy){index, number};
        }
    }
    return VM_OK;
}

/* Trimming moves a call past few others, so this leaves qsort little but piles to sort. */
static void order_calls(vm_tract *self) {
    enum { FURTHEST_MOVE = 16 };
    vm_call *calls = self->calls.data;
    for (size_t next = 1; next < self->calls.count; next++) {
        for (size_t at = next; at && next - at < FURTHEST_MOVE; at--) {
            if (compare_calls(&calls[at - 1], &calls[at]) < 0)
                break;
            vm_call later = calls[at - 1];
            calls[at - 1] = calls[at];
            calls[at] = later;
        }
    }
    vm_sort(calls, self->calls.count, sizeof *calls, compare_calls);
}

vm_status vm_load_tract(vm_tract *self, const int64_t first[2], const int64_t last[2]) {
    self->calls.count = self->changes.count = self->copies.count = 0;
    self->needs_second_look = false;
    self->haplotypes = MAX(self->options->ploidy, self->options->alleles_only ? 2 : 1);
    TRY(RESERVE(self->calls, last[0] - first[0] + last[1] - first[1]));
    const vm_record *truth = self->sides[VM_TRUTH]->calls->records;
    const vm_record *query = self->sides[VM_QUERY]->calls->records;
    for (int64_t next[2] = {first[0], first[1]}; next[0] < last[0] || next[1] < last[1];) {
        int side = next[0] == last[0] ||
                   (next[1] < last[1] && query[next[1]].position < truth[next[0]].position);
        TRY(load_call(self, side, (int32_t)next[side]++));
    }
    order_calls(self);
    mark_crowded(self);
    for (size_t call = 0; call < self->calls.count; call++)
        TRY(add_copies(self, (int32_t)call));
    TRY(RESERVE(self->places, self->copies.count));
    TRY(RESERVE(self->kept, self->copies.count));
    TRY(RESERVE(self->credits, self->copies.count));
    return RESERVE(self->least_credits, self->changes.count);
}

void vm_free_tract(vm_tract *self) {
    void *arrays[] = {self->calls.data,         self->changes.data,   self->copies.data,
                      self->places.data,        self->best.data,      self->kept.data,
                      self->windows.data,       self->skipped.data,   self->open.data,
                      self->states.data,        self->cuts.data,      self->credits.data,
                      self->least_credits.data, self->ruler.rows.data};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++)
        free(arrays[i]);
    for (int side = 0; side < 2; side++) {
        free(self->spelt[side].bases.data);
        free(self->spelt[side].applied.data);
    }
}
