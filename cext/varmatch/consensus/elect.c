/* Decides one locus at a time: a run of records that lie near each other or share a variant. */
#include "consensus/votes.h"

typedef struct {
    int32_t next;      /* the next record of its variant, or 0 */
    bool meets_others; /* another input's record of another variant */
    bool is_vague;     /* a haploid call by an indel, which may be on one copy or on both */
    /* The rest hold for a variant, in its first record. */
    uint64_t dissenters; /* the inputs with an unsupported record in it */
    int32_t tail;
    int32_t strength;
    bool is_defeated;
} note;

typedef struct {
    int32_t strength, winner, loser;
} rivalry;

typedef struct {
    const vm_election *rules;
    vm_vote *votes; /* from the locus's first */
    int32_t first, count;
    int32_t shares[VM_MAX_INPUTS];  /* how many of the supported records each input has */
    int32_t pieces[VM_MAX_INPUTS];  /* how many records it writes them as */
    int64_t clutter[VM_MAX_INPUTS]; /* of those */
    ARRAY(note) notes;
    ARRAY(rivalry) rivalries;
} locus;

static int needed(const locus *self, const vm_vote *vote) {
    return self->rules->min_support ? self->rules->min_support : count_inputs(vote->voters) / 2 + 1;
}

static int32_t variant_of(const locus *self, int32_t record) {
    return self->votes[record].variant - self->first;
}

/* Whether there is a record `later`, and it starts within the reach of `earlier`. */
static bool meets(const locus *self, int32_t earlier, int32_t later) {
    return later < self->count && self->votes[later].start < self->votes[earlier].end;
}

/* An input that has a call here is a voter, wherever it is said to be callable. */
static void note_neighbour(locus *self, int32_t record, const vm_vote *other) {
    vm_vote *vote = &self->votes[record];
    vote->voters |= input_bit(other->input);
    if (vote->variant != other->variant) {
        self->notes.data[record].meets_others |= vote->input != other->input;
        self->notes.data[record].is_vague |= vote->is_haploid && other->is_indel;
    }
}

static void count_support(locus *self) {
    for (int32_t a = 0; a < self->count; a++) {
        vm_vote *vote = &self->votes[a];
        for (int32_t b = a + 1; meets(self, a, b); b++) {
            note_neighbour(self, a, &self->votes[b]);
            note_neighbour(self, b, vote);
        }
        vote->voters |= vote->support;
        vote->state = count_inputs(vote->support) >= needed(self, vote) ? VM_SUPPORTED : 0;
        if (!vote->state)
            self->notes.data[variant_of(self, a)].dissenters |= input_bit(vote->input);
    }
}

/* Unsupported records that follow each other within a margin. */
typedef struct {
    int32_t end;
    uint64_t inputs;
    bool has_indel;
} dissent;

static dissent find_dissent(const locus *self, int32_t first, int32_t margin) {
    dissent found = {.end = first};
    for (int32_t reach = self->votes[first].end;
         found.end < self->count && self->votes[found.end].start - margin < reach; found.end++) {
        const vm_vote *vote = &self->votes[found.end];
        if (!(vote->state & VM_SUPPORTED)) {
            reach = MAX(reach, vote->end);
            found.inputs |= input_bit(vote->input);
            found.has_indel |= vote->is_indel;
        }
    }
    return found;
}

/* A record without support is outvoted if enough inputs have just the consensus there. Otherwise
 * it lies in a conflict, where the preferred input's records stand. */
static void judge(const locus *self, int32_t record, uint64_t dissenters) {
    vm_vote *vote = &self->votes[record];
    dissenters |= vote->support & self->notes.data[variant_of(self, record)].dissenters;
    if (count_inputs(vote->voters & ~dissenters) < needed(self, vote))
        vote->state =
            VM_DISPUTED | (input_bit(vote->input) == self->rules->preferred) * VM_SUPPORTED;
}

/* Around an indel, inputs may write one difference in places that do not meet. */
static void find_conflicts(locus *self) {
    dissent near = {0}, here = {0};
    for (int32_t i = 0; i < self->count; i++) {
        if (self->votes[i].state & VM_SUPPORTED)
            continue;
        near = i < near.end ? near : find_dissent(self, i, self->rules->near);
        here = i < here.end ? here : find_dissent(self, i, 0);
        judge(self, i, near.has_indel ? near.inputs : here.inputs);
    }
}

static void add_shares(int32_t *shares, const vm_vote *vote) {
    for (uint64_t rest = vote->support; rest && vote->state & VM_SUPPORTED; rest &= rest - 1)
        shares[__builtin_ctzll(rest)]++;
}

static void list_variants(locus *self) {
    note *notes = self->notes.data;
    for (int input = 0; input < self->rules->input_count; input++)
        self->clutter[input] = self->shares[input] = self->pieces[input] = 0;
    for (int32_t i = 0; i < self->count; i++) {
        int32_t variant = variant_of(self, i);
        if (variant != i)
            notes[notes[variant].tail].next = i;
        notes[variant].tail = i;
        self->votes[variant].holders |= input_bit(self->votes[i].input);
        add_shares(self->shares, &self->votes[i]);
        if (self->votes[i].state & VM_SUPPORTED) {
            self->pieces[self->votes[i].input]++;
            self->clutter[self->votes[i].input] += self->votes[i].clutter;
        }
    }
}

/* How well each input's records could stand for one variant. */
typedef struct {
    int32_t shares[VM_MAX_INPUTS];
    uint64_t matches_all[VM_MAX_INPUTS]; /* the inputs that match all its records */
    uint64_t speakers;                   /* those with a supported record */
    uint64_t vague;                      /* those with a vague one */
} survey;

static void survey_variant(const locus *self, int32_t variant, survey *found) {
    for (int input = 0; input < self->rules->input_count; input++) {
        found->shares[input] = 0;
        found->matches_all[input] = self->votes[variant].holders;
    }
    found->speakers = found->vague = 0;
    int32_t member = variant;
    do {
        const vm_vote *vote = &self->votes[member];
        add_shares(found->shares, vote);
        found->matches_all[vote->input] &= vote->support;
        found->speakers |= vote->state & VM_SUPPORTED ? input_bit(vote->input) : 0;
        found->vague |= self->notes.data[member].is_vague ? input_bit(vote->input) : 0;
    } while ((member = self->notes.data[member].next));
}

/* Whether a majority spells just what this input does. If only a majority is support enough, all
 * that is supported is then part of that. */
static bool speaks_for_most(const locus *self, int32_t variant, const survey *found, int input) {
    const vm_vote *vote = &self->votes[variant];
    int agreeing = 0, need = needed(self, vote);
    for (uint64_t rest = found->matches_all[input]; rest; rest &= rest - 1)
        agreeing += found->matches_all[__builtin_ctzll(rest)] >> input & 1;
    return agreeing >= need && 2 * need > count_inputs(vote->voters);
}

/* Neighbours keep to one input's spelling if they can, since two might not fit together. More
 * records are better than fewer, which would claim a phase that the others leave open. */
static bool speaks_better(const locus *self, int32_t variant, const survey *found, int a, int b) {
    int order = speaks_for_most(self, variant, found, a) - speaks_for_most(self, variant, found, b);
    order = order ? order : COMPARE(found->shares[a], found->shares[b]);
    order = order ? order : COMPARE(found->vague >> b & 1, found->vague >> a & 1);
    order = order ? order : COMPARE(self->shares[a], self->shares[b]);
    order = order ? order : COMPARE(self->pieces[a], self->pieces[b]);
    order =
        order ? order : COMPARE(self->rules->preferred >> a & 1, self->rules->preferred >> b & 1);
    order = order ? order : COMPARE(self->clutter[b], self->clutter[a]);
    return order ? order > 0 : self->rules->ranks[a] < self->rules->ranks[b];
}

/* More support is stronger; then that of the preferred input; then the input of lower rank. */
enum { PREFERRED = VM_MAX_INPUTS, ONE_VOTE = 2 * PREFERRED };

static int32_t strength_of(const locus *self, const vm_vote *vote) {
    return ONE_VOTE * count_inputs(vote->support) +
           PREFERRED * ((vote->support & self->rules->preferred) != 0) + VM_MAX_INPUTS - 1 -
           self->rules->ranks[vote->input];
}

/* One input's records spell the whole variant, so that no part of it is written twice. */
static void choose_spelling(locus *self, int32_t variant) {
    survey found;
    survey_variant(self, variant, &found);
    if (!found.speakers)
        return;
    int best = __builtin_ctzll(found.speakers);
    for (uint64_t rest = found.speakers; rest &= rest - 1;)
        if (speaks_better(self, variant, &found, __builtin_ctzll(rest), best))
            best = __builtin_ctzll(rest);
    bool is_settled = speaks_for_most(self, variant, &found, best);
    int32_t member = variant, *strength = &self->notes.data[variant].strength;
    do {
        vm_vote *vote = &self->votes[member];
        if (vote->state & VM_SUPPORTED && vote->input == best) {
            vote->state |= VM_WRITTEN;
            *strength = MAX(*strength, strength_of(self, vote));
        } else if (vote->state & VM_SUPPORTED && !is_settled && !(vote->support >> best & 1)) {
            vote->state |= VM_DISPUTED;
        }
    } while ((member = self->notes.data[member].next));
}

/* Two records that meet can both be true only if some input has both. */
static vm_status add_if_rivals(locus *self, int32_t a, int32_t b) {
    if (!(self->votes[b].state & VM_WRITTEN) || self->votes[a].support & self->votes[b].support)
        return VM_OK;
    int32_t first = self->notes.data[variant_of(self, a)].strength;
    int32_t second = self->notes.data[variant_of(self, b)].strength;
    TRY(RESERVE(self->rivalries, self->rivalries.count + 1));
    self->rivalries.data[self->rivalries.count++] =
        first > second ? (rivalry){first, a, b} : (rivalry){second, b, a};
    return VM_OK;
}

static int compare_rivalries(const void *first, const void *second) {
    const rivalry *a = first, *b = second;
    return COMPARE(b->strength, a->strength);
}

/* One indel may be spelt as many records. If some of them lose, the rest would repeat a part of the
 * winner. So the records near a loser are in conflict, if just the same inputs have them. */
static void drop_remnants(locus *self, int32_t loser, int32_t step) {
    const vm_vote *last = &self->votes[loser];
    bool has_indel = last->is_indel;
    for (int32_t i = loser + step; i >= 0 && i < self->count; i += step) {
        vm_vote *vote = &self->votes[i];
        if (vote->support != last->support)
            continue;
        if (self->notes.data[variant_of(self, i)].is_defeated ||
            MAX(vote->start - last->end, last->start - vote->end) >= self->rules->near)
            return;
        has_indel |= vote->is_indel;
        if (has_indel)
            vote->state = VM_DISPUTED | (vote->support & self->rules->preferred ? vote->state : 0);
        last = vote;
    }
}

/* The strongest go first, so that a variant which has lost defeats no other. */
static vm_status settle_rivalries(locus *self) {
    self->rivalries.count = 0;
    for (int32_t a = 0; a < self->count; a++)
        for (int32_t b = a + 1; self->votes[a].state & VM_WRITTEN && meets(self, a, b); b++)
            TRY(add_if_rivals(self, a, b));
    if (!self->rivalries.count)
        return VM_OK;
    vm_sort(self->rivalries.data, self->rivalries.count, sizeof(rivalry), compare_rivalries);
    for (size_t i = 0; i < self->rivalries.count; i++) {
        rivalry own = self->rivalries.data[i];
        note *loser = &self->notes.data[variant_of(self, own.loser)];
        if (self->notes.data[variant_of(self, own.winner)].is_defeated)
            continue;
        loser->is_defeated = true;
        if (own.strength / ONE_VOTE == loser->strength / ONE_VOTE) {
            self->votes[own.winner].state |= VM_DISPUTED;
            self->votes[own.loser].state |= VM_DISPUTED;
        }
    }
    for (int32_t i = 0; i < self->count; i++) {
        if (self->notes.data[variant_of(self, i)].is_defeated) {
            self->votes[i].state &= (uint8_t)~(VM_SUPPORTED | VM_WRITTEN);
            drop_remnants(self, i, -1);
            drop_remnants(self, i, 1);
        }
    }
    return VM_OK;
}

static vm_status decide(locus *self) {
    TRY(RESERVE(self->notes, self->count));
    memset(self->notes.data, 0, (size_t)self->count * sizeof(note));
    count_support(self);
    find_conflicts(self);
    list_variants(self);
    for (int32_t i = 0; i < self->count; i++)
        if (variant_of(self, i) == i)
            choose_spelling(self, i);
    TRY(settle_rivalries(self));
    for (int32_t i = 0; i < self->count; i++) {
        vm_vote *vote = &self->votes[i];
        bool has_won = (vote->state & (VM_SUPPORTED | VM_DISPUTED)) == VM_SUPPORTED;
        vote->state |= !has_won && self->notes.data[i].meets_others ? VM_CONTESTED : 0;
        vote->locus = self->first;
    }
    return VM_OK;
}

static int32_t end_of_locus(const vm_vote *votes, int32_t first, int64_t count, int32_t near) {
    int32_t next = first, last = first, reach = 0;
    for (; next <= last || (next < count && votes[next].contig == votes[first].contig &&
                            votes[next].start - near < reach);
         next++) {
        last = MAX(last, votes[votes[next].variant].last);
        reach = MAX(reach, votes[next].end);
    }
    return next;
}

int vm_elect(const vm_election *rules, vm_vote *votes, int64_t count) {
    for (int32_t i = 0; i < count; i++) {
        votes[i].variant = first_of_variant(votes, i);
        votes[votes[i].variant].last = i;
    }
    locus self = {.rules = rules};
    vm_status status = VM_OK;
    for (; status == VM_OK && self.first < count; self.first += self.count) {
        self.votes = votes + self.first;
        self.count = end_of_locus(votes, self.first, count, rules->near) - self.first;
        status = decide(&self);
    }
    free(self.notes.data);
    free(self.rivalries.data);
    return status;
}
