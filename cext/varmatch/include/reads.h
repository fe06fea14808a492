/* How well pieces of reads fit haplotypes. */
#ifndef VM_READS_H
#define VM_READS_H

#include "output.h"

/* Sets distances[p * haplotypes->count + h] to the fewest edits that turn the whole of piece p into
 * some stretch of haplotype h. An N matches nothing. */
int vm_fit_pieces(const vm_names *pieces, const vm_names *haplotypes, int32_t *distances);

#endif
