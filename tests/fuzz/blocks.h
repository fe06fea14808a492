/* The C that works on whole lines, with buffers of the sizes that Python gives it. */
#ifndef BLOCKS_H
#define BLOCKS_H

#include "harness.h"
#include "normalize.h"
#include "util/text.h"

typedef struct {
    char *text;
    vm_row *rows;
    int64_t length, count, line_count;
    vm_fault fault;
} block;

/* The records before any fault, by position, whatever contig they name. */
block scan_block(vm_text text, int32_t samples, int32_t sample);
void free_block(block *own);

/* Bits 0 to 3 of `flags` are --split, --decompose, --drop-duplicates and --keep-haplotypes. */
vm_normalizer choose_steps(vm_text contig, int32_t samples, unsigned flags);

/* The normal forms in the order of their sources. Checks that they are the same with any room,
 * that a failed allocation is reported, and that normalizing them again changes nothing. */
block normalize_block(vm_normalizer options, const block *in, unsigned failure);

#endif
