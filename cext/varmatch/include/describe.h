/* What each record's alleles do, and how much of each contig is known. */
#ifndef VM_DESCRIBE_H
#define VM_DESCRIBE_H

#include "base.h"

/* Fills a shape for each record. With `sequences->bases` NULL, REF is not checked. Unless NULL,
 * digests[contig] gains a checksum of the calls that does not depend on their order. */
int vm_describe(const vm_calls *calls, const vm_sequences *sequences, vm_shape *shapes,
                uint64_t *digests);

/* A contig's length without its leading and trailing Ns. */
int64_t vm_measure_span(const char *bases, int64_t length);

#endif
