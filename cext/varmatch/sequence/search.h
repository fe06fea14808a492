/* Finds the best reading of a window, and leaves it in `best`. */
#ifndef VM_SEARCH_H
#define VM_SEARCH_H

#include "sequence/tract.h"

/* Sets the window's cost from the reading that is there already. */
MUST_CHECK vm_status vm_start_window(vm_tract *tract, vm_window *window);

/* Lowers the cost, in about so many steps, and sets `is_proven` if nothing is lower. */
MUST_CHECK vm_status vm_lower_errors(vm_tract *tract, vm_window *window, int64_t steps);

/* Lowers a cost that is so far only the sum of the window's parts, if the whole has less. */
MUST_CHECK vm_status vm_measure_again(vm_tract *tract, vm_window *window, int64_t steps);

/* The edits of each side's changes, one by one. No reading has more. */
void vm_count_written_edits(const vm_tract *tract, const vm_window *window, int64_t edits[2]);

/* Each side's distance from the reference. Past `steps` it is over VM_ANY_DISTANCE. */
MUST_CHECK vm_status vm_count_best_edits(vm_tract *tract, const vm_window *window, int64_t steps,
                                         int64_t edits[2]);

/* Among readings of that cost, seeks the most true edits, and then the fewest missed. */
MUST_CHECK vm_status vm_break_ties(vm_tract *tract, vm_window *window, int64_t steps);

#endif
