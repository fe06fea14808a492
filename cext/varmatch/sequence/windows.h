/* Cuts a tract into windows, and scores them. */
#ifndef VM_WINDOWS_H
#define VM_WINDOWS_H

#include "sequence/tract.h"

/* `group_ends` has the last position of a matched record in each of the matching's groups. */
MUST_CHECK vm_status vm_score_tract(vm_tract *tract, const int32_t *group_ends);

#endif
