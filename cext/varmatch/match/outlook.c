#include "match/outlook.h"

/* Sums are listed up to FURTHEST bases either way. Beyond that, any may be reached. */
enum { FURTHEST = 63, MOST_ALLELES = 64 };

typedef unsigned __int128 sums;

/* Alleles whose last place is the event's own may or may not be past, and stay among the others. */
static void add_offer(vm_outlook *self, int slot, int64_t low) {
    const vm_variant *variant = self->holders[slot];
    vm_offer offer = {.slot = slot};
    for (int32_t i = 0; i < variant->allele_count; i++) {
        const vm_edit *edit = &variant->alleles[i].edit;
        int32_t bases = abs(edit_growth(edit));
        if (!bases || edit_low(edit) <= low)
            continue;
        int side = edit_growth(edit) > 0 ? variant->side : !variant->side;
        self->others[side] -= bases;
        offer.most[side] = MAX(offer.most[side], bases);
        offer.gains[side] |= (uint64_t)1 << MIN(bases, FURTHEST);
    }
    if (offer.most[VM_TRUTH] || offer.most[VM_QUERY])
        self->offers[self->offer_count++] = offer;
}

void vm_look_past(vm_outlook *self, const vm_problem *problem, const vm_event *event) {
    int slot = event->pair ? NO_SLOT : event->slots[0];
    if (slot != NO_SLOT) {
        self->holders[slot] = owner(problem, event->allele);
        self->open &= ~(1u << slot);
        if (!event->last && self->holders[slot]->allele_count <= MOST_ALLELES)
            self->open |= 1u << slot;
    }
    memcpy(self->others, event->catch_up, sizeof self->others);
    self->offer_count = 0;
    for (uint32_t left = self->open; left; left &= left - 1)
        add_offer(self, __builtin_ctz(left), event->low);
}

static sums with_offer(sums before, const vm_offer *offer) {
    sums after = before;
    for (uint64_t left = offer->gains[VM_TRUTH]; left; left &= left - 1)
        after |= before << __builtin_ctzll(left);
    for (uint64_t left = offer->gains[VM_QUERY]; left; left &= left - 1)
        after |= before >> __builtin_ctzll(left);
    return after;
}

bool vm_can_repay(const vm_outlook *self, int64_t lead, uint32_t spent) {
    /* The offers must add between `least` and `most` to the truth. */
    int64_t least = -lead - self->others[VM_TRUTH], most = -lead + self->others[VM_QUERY];
    if (least <= 0 && most >= 0)
        return true;
    sums reached = (sums)1 << FURTHEST;
    int64_t listed[2] = {0, 0};
    for (const vm_offer *offer = self->offers; offer < self->offers + self->offer_count; offer++) {
        if (spent >> offer->slot & 1)
            continue;
        int64_t up = offer->most[VM_TRUTH], down = offer->most[VM_QUERY];
        if (listed[VM_TRUTH] + up > FURTHEST || listed[VM_QUERY] + down > FURTHEST) {
            least -= up;
            most += down;
        } else {
            listed[VM_TRUTH] += up;
            listed[VM_QUERY] += down;
            reached = with_offer(reached, offer);
        }
    }
    least = MAX(least, -FURTHEST);
    most = MIN(most, FURTHEST);
    return least <= most && reached >> (least + FURTHEST) & (((sums)2 << (most - least)) - 1);
}
