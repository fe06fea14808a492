/* Spells the haplotypes of the reading in `places`, and measures them. */
#ifndef VM_SPELL_H
#define VM_SPELL_H

#include "sequence/tract.h"

/* Writes a change's bases as they read `shift` places to the left, and returns their end. */
char *vm_put_change(char *out, const vm_change *change, const char *contig, int32_t shift);

/* Spells one haplotype of both sides into `spelt`, each with the edits that start before its
 * frontier, and adds the copies that collide to `skipped`. NULL frontiers mean the whole window. */
MUST_CHECK vm_status vm_spell(vm_tract *tract, const vm_window *window, int haplotype,
                              const int32_t *frontiers);

/* Once every haplotype is spelt: drops the skips that cost nothing, and pairs the equal ones. */
void vm_settle_skips(vm_tract *tract);

static inline vm_text spelt_text(const vm_tract *tract, int side) {
    return (vm_text){tract->spelt[side].bases.data, tract->spelt[side].bases.count};
}

static inline vm_text window_text(const vm_tract *tract, const vm_window *window) {
    return (vm_text){tract->contig.bases + window->start, (size_t)(window->end - window->start)};
}

/* The reading's cost. Without `rival` it is always given, if need be as a bound that sets
 * `is_rough`. Otherwise it is only known to be higher if it is, or once the ruler passes `steps`.
 */
MUST_CHECK vm_status vm_cost_reading(vm_tract *tract, vm_window *window, const vm_cost *rival,
                                     int64_t steps, vm_cost *cost);

/* The least that a reading with unplaced copies can come to cost. See vm_state for `future`. */
MUST_CHECK vm_status vm_bound_reading(vm_tract *tract, const vm_window *window,
                                      const int32_t frontiers[2], int64_t steps, vm_state *state);

/* Each side's distance from the reference, over all haplotypes. */
MUST_CHECK vm_status vm_count_edits(vm_tract *tract, const vm_window *window, int64_t steps,
                                    int64_t edits[2]);

#endif
