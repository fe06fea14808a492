#include "normalize/neighbours.h"

#include "vcf/gt.h"

void vm_clear_neighbours(vm_neighbours *self) {
    self->members.count = self->rooms.count = self->carriers.count = 0;
    self->reach = INT64_MIN;
}

static bool changes_bases(const vm_locus *locus, int64_t allele) {
    return allele > 0 && vm_is_sequence(locus->alleles[allele]) &&
           !text_equals(locus->alleles[allele], locus->alleles[0]);
}

/* A haploid call takes both of the sample's lanes, and a malformed one neither. */
static vm_status add_carriers(vm_neighbours *self, const vm_locus *locus, int32_t sample,
                              vm_text text) {
    TRY(RESERVE(self->carriers, self->carriers.count + text.length + 2));
    size_t before = self->carriers.count;
    bool is_unphased = text.length && memchr(text.start + 1, '/', text.length - 1);
    vm_gt gt = open_gt(text, (int64_t)locus->count - 1);
    for (int32_t slot = 0; next_gt_allele(&gt) || slot == 1; slot++)
        if (changes_bases(locus, gt.allele))
            self->carriers.data[self->carriers.count++] =
                (vm_carrier){2 * sample + slot % 2, gt.allele, is_unphased, false};
    if (!gt_is_sound(&gt))
        self->carriers.count = before;
    vm_carrier *own = self->carriers.data + before;
    if (self->options->split && self->carriers.count == before + 2)
        own[0].is_separated = own[1].is_separated = own[0].allele != own[1].allele;
    return VM_OK;
}

static vm_status add_rooms(vm_neighbours *self, vm_member *member, const vm_locus *locus) {
    TRY(RESERVE(self->rooms, self->rooms.count + locus->count));
    vm_room *rooms = self->rooms.data + self->rooms.count;
    self->rooms.count += locus->count;
    for (size_t i = 0; i < locus->count; i++)
        rooms[i] = (vm_room){.any = {-1, INT64_MAX}, .own = {-1, INT64_MAX}};
    for (size_t i = member->first_carrier; i < member->last_carrier; i++) {
        int32_t allele = self->carriers.data[i].allele;
        rooms[allele].is_separated |= self->carriers.data[i].is_separated;
        if (rooms[allele].is_called)
            continue;
        vm_span span = span_of(locus->position, locus->alleles[0], locus->alleles[allele]);
        rooms[allele].is_called = true;
        rooms[allele].span = span;
        member->span = i == member->first_carrier ? span : join_spans(member->span, span);
        /* But for a SNP, a part of the allele may insert bases at its very end. */
        bool is_snp =
            span.low == span.high && locus->alleles[allele].length == locus->alleles[0].length;
        self->reach = MAX(self->reach, span.high + !is_snp);
    }
    return VM_OK;
}

vm_status vm_add_member(vm_neighbours *self, vm_row *row, const vm_locus *locus,
                        const vm_columns *line) {
    vm_member member = {
        .row = row, .first_room = self->rooms.count, .first_carrier = self->carriers.count};
    if (locus && self->options->samples) {
        vm_text rest = line->samples;
        int64_t place = place_of(line->format, TEXT("GT"));
        for (int32_t sample = 0; place >= 0 && sample < self->options->samples; sample++)
            TRY(add_carriers(self, locus, sample, sample_value(text_next(&rest, '\t'), place)));
    }
    member.last_carrier = self->carriers.count;
    if (member.first_carrier < member.last_carrier) {
        TRY(add_rooms(self, &member, locus));
        if (self->options->drop_duplicates && vm_can_realign(locus))
            member.key = vm_locus_key(locus);
    }
    TRY(RESERVE(self->members, self->members.count + 1));
    self->members.data[self->members.count++] = member;
    return VM_OK;
}

/* Equal indels that are phased, or haploid, are told to be two changes of their haplotypes. */
static uint64_t key_of(const vm_member *member, const vm_carrier *carrier) {
    return carrier->is_unphased ? member->key : 0;
}

static int64_t edge_for(const vm_lane *lane, uint64_t key) {
    return key && key == lane->key ? lane->earlier_edge : lane->edge;
}

/* Moves one end of each gap of the member in, to the edges of the lanes. */
static void narrow_gaps(vm_neighbours *self, const vm_member *member, bool from_right) {
    for (size_t i = member->first_carrier; i < member->last_carrier; i++) {
        const vm_carrier *carrier = &self->carriers.data[i];
        vm_room *room = &self->rooms.data[member->first_room + (size_t)carrier->allele];
        uint64_t key = key_of(member, carrier);
        int64_t own = edge_for(&self->lanes.data[carrier->lane], key);
        int64_t any = MAX(own, edge_for(&self->lanes.data[carrier->lane ^ 1], key));
        /* The pieces of a 1/2 call cannot be its twins, so they must keep a reading that fits. */
        own = carrier->is_separated ? any : own;
        if (from_right) {
            room->own.limit = MIN(room->own.limit, -own);
            room->any.limit = MIN(room->any.limit, -any);
        } else {
            room->own.floor = MAX(room->own.floor, own);
            room->any.floor = MAX(room->any.floor, any);
        }
    }
}

/* Going from the right, the lanes hold negated coordinates. */
static void extend_lanes(vm_neighbours *self, const vm_member *member, bool from_right) {
    for (size_t i = member->first_carrier; i < member->last_carrier; i++) {
        const vm_carrier *carrier = &self->carriers.data[i];
        vm_span span = self->rooms.data[member->first_room + (size_t)carrier->allele].span;
        vm_lane *lane = &self->lanes.data[carrier->lane];
        uint64_t key = key_of(member, carrier);
        int64_t edge = from_right ? -span.low : span.high;
        *lane = (vm_lane){MAX(lane->edge, edge), edge_for(lane, key), key};
    }
}

static void start_lanes(vm_neighbours *self, bool from_right) {
    for (size_t i = 0; i < self->carriers.count; i++) {
        for (int32_t slot = 0; slot < 2; slot++) {
            int32_t lane = self->carriers.data[i].lane ^ slot;
            self->lanes.data[lane] =
                (vm_lane){.edge = from_right ? -INT64_MAX : self->options->taken[lane]};
        }
    }
}

static int compare_members(const void *first, const void *second) {
    const vm_member *a = first, *b = second;
    if (a->span.low != b->span.low)
        return COMPARE(a->span.low, b->span.low);
    return a->span.high != b->span.high ? COMPARE(a->span.high, b->span.high)
                                        : COMPARE(a->row, b->row);
}

/* Equal indels that do not overlap are two changes, so their keys are made to differ. */
static void separate_keys(vm_neighbours *self) {
    int64_t low = 0, high = -1;
    for (size_t i = 0; i < self->members.count; i++) {
        vm_member *member = &self->members.data[i];
        low = member->span.low > high ? member->span.low : low;
        high = MAX(high, member->span.high);
        member->key = member->key ? vm_mix(member->key, (uint64_t)low) : 0;
    }
}

vm_status vm_order_members(vm_neighbours *self) {
    TRY(RESERVE(self->lanes, 2 * (size_t)self->options->samples));
    if (self->members.count > 1) {
        vm_sort(self->members.data, self->members.count, sizeof(vm_member), compare_members);
        separate_keys(self);
        start_lanes(self, true);
        for (size_t i = self->members.count; i-- > 0;) {
            narrow_gaps(self, &self->members.data[i], true);
            extend_lanes(self, &self->members.data[i], true);
        }
    }
    start_lanes(self, false);
    return VM_OK;
}

vm_room *vm_enter_member(vm_neighbours *self, const vm_member *member) {
    narrow_gaps(self, member, false);
    bool is_called = member->first_carrier < member->last_carrier;
    return is_called ? self->rooms.data + member->first_room : NULL;
}

void vm_leave_member(vm_neighbours *self, const vm_member *member) {
    extend_lanes(self, member, false);
}

void vm_finish_neighbours(const vm_neighbours *self) {
    for (size_t i = 0; i < self->carriers.count; i++) {
        int32_t lane = self->carriers.data[i].lane;
        self->options->taken[lane] = self->lanes.data[lane].edge;
    }
}

void vm_free_neighbours(vm_neighbours *self) {
    free(self->members.data);
    free(self->rooms.data);
    free(self->carriers.data);
    free(self->lanes.data);
}
