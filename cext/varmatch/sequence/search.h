/* Finds the best reading of a window, and leaves it in `best`. */
#ifndef VM_SEARCH_H
#define VM_SEARCH_H

#include "sequence/tract.h"

/* Sets the window's cost from the reading that is there already. */
MUST_CHECK vm_status vm_start_window(vm_tract *tract, vm_window *window);

/* Lowers the cost, in about so many steps, and sets `is_proven` if nothing is lower. */
MUST_CHECK vm_status vm_lower_errors(vm_tract *tract, vm_window *window, int64_t steps);

/* As vm_lower_errors, for a window whose cost is so far only the sum of its parts'. */
MUST_CHECK vm_status vm_try_window(vm_tract *tract, vm_window *window, int64_t steps);

/* Among readings of that cost, seeks the most true edits, and then the fewest missed. */
MUST_CHECK vm_status vm_break_ties(vm_tract *tract, vm_window *window, int64_t steps);

#endif
