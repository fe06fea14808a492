/* The partial matchings after one event. Those with the same future are one, and the order of a
 * state's haplotypes is no part of its future. */
#ifndef VM_STATES_H
#define VM_STATES_H

#include <stddef.h>

#include "match/tracks.h"

/* The widest sweep bounds the memory of a thread, whatever the budget. */
enum { WIDTH_BITS = 18, LAST_WIDTH = 1 << WIDTH_BITS };

/* What a matching does with an event. The low bits are the haplotypes that replay it. */
enum {
    LEFT_OUT = 0,
    ON_ANY = (1 << VM_MAX_PLOIDY) - 1,
    PAIRED = 1 << VM_MAX_PLOIDY,
    ENDS_GROUP = 2 << VM_MAX_PLOIDY,
    STEP_BITS = VM_MAX_PLOIDY + 2,
};
_Static_assert(WIDTH_BITS + STEP_BITS <= 32, "a step holds its parent's index and a choice");

typedef union {
    struct {
        uint32_t taken;      /* a bit for each slot whose variant is on it, and has more to give */
        uint32_t track : 24; /* a layer has at most two for each haplotype of the one before */
        uint32_t sides : 3;  /* in allele modes the haplotypes level off apart; see sweep.c */
        uint32_t least_alts : 5; /* as in vm_problem */
    };
    uint64_t whole;
} vm_haplotype;

typedef struct {
    vm_loss loss;
    uint32_t step;     /* its parent's index, above the choice that led here */
    uint32_t overhang; /* on all haplotypes together */
    uint16_t slots[SLOT_COUNT];
    uint8_t in_use; /* slots that are not 0 */
    uint8_t sides;  /* a bit for each side with a record in the open group */
    bool in_sync;   /* on every haplotype, with no copy of a record still owed */
    vm_haplotype haplotypes[VM_MAX_PLOIDY]; /* a layer stores only those in use */
} vm_state;

/* Zero-initialise, and release with vm_free_layer. */
typedef struct {
    ARRAY(char) bytes;
    vm_table index;
    size_t count, room;
    size_t state_size;
    int haplotypes;
} vm_layer;

static inline vm_state *state_at(const vm_layer *layer, size_t number) {
    return (vm_state *)(layer->bytes.data + number * layer->state_size);
}

static inline void copy_state(const vm_layer *layer, vm_state *to, const vm_state *from) {
    memcpy(to, from, layer->state_size);
}

static inline bool is_at_rest(const vm_state *state) {
    return state->in_sync && !state->in_use;
}

/* Empties the layer, and gives it room for so many states. */
MUST_CHECK vm_status vm_reset_layer(vm_layer *layer, int haplotypes, size_t room);

/* Changes the room, keeps the states, and indexes them anew. */
MUST_CHECK vm_status vm_resize_layer(vm_layer *layer, size_t room);

/* Of states with the same future, only the one that has lost least is kept. There must be room. */
void vm_merge_state(vm_layer *layer, const vm_state *state);

/* Drops all states past `width`, of which there must be some, and returns their least loss. It
 * spoils the index. */
vm_loss vm_keep_best(vm_layer *layer, size_t width);

void vm_free_layer(vm_layer *layer);

#endif
