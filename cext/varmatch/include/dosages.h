/* How many copies of each ALT the records call. */
#ifndef VM_DOSAGES_H
#define VM_DOSAGES_H

#include "base.h"

typedef struct {
    uint64_t key; /* of its edit; for an indel, the same wherever in a repeat it is written */
    int32_t record;
    int32_t dosage;
} vm_called_alt;

/* Lists each record's called ALTs, unless `alts` is NULL, and returns how many there are. */
int64_t vm_list_alts(const vm_calls *calls, int32_t ploidy, vm_called_alt *alts);

#endif
