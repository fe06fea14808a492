/* Linear clustering: cuts the records at gaps that no matching can reach across. */
#ifndef VM_BLOCKS_H
#define VM_BLOCKS_H

#include "match/batch.h"

MUST_CHECK vm_status vm_order_sites(vm_batch *batch);
MUST_CHECK vm_status vm_cut_blocks(vm_batch *batch);

/* Haplotypes that enter a gap d bases apart can stay equal only if the gap has period d. */
bool vm_separates(const char *gap, int64_t length, int64_t most_apart);

#endif
