/* What follows from the matching: group names, the group's filters and score, local matches. */
#ifndef VM_VERDICTS_H
#define VM_VERDICTS_H

#include "match/batch.h"

MUST_CHECK vm_status vm_finish_verdicts(const vm_batch *batch);

#endif
