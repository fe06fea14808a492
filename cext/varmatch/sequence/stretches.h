/* Cuts a window's best reading into stretches, and gives their edits and credit to its records. */
#ifndef VM_STRETCHES_H
#define VM_STRETCHES_H

#include "sequence/tract.h"

/* Once it has taken `steps`, the rest of each haplotype is one stretch, and the window rough. */
MUST_CHECK vm_status vm_credit_window(vm_tract *tract, vm_window *window, int64_t steps);

/* For a window that is known to have no errors: every truth change counts as it is written. */
void vm_credit_in_full(vm_tract *tract, const vm_window *window);

#endif
