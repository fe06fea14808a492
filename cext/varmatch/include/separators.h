/* Where a contig can be cut, so that its parts match as the whole does. */
#ifndef VM_SEPARATORS_H
#define VM_SEPARATORS_H

#include "base.h"

/* A search looks this far each way for a copy of a gap. */
enum { VM_SEPARATOR_REACH = 25000 };

/* A record's REF, and how far its alleles can put one haplotype ahead of another. */
typedef struct {
    int64_t start, end, lead;
} vm_footprint;

typedef struct {
    const char *bases; /* the contig's, from `origin` to `end` */
    int64_t origin, end;
    int64_t from, to;  /* where to look */
    int64_t clearance; /* the least width of a gap, within those */
} vm_search;

/* Given all files' footprints that lead up to `to`, in order of their starts: the middle of the
 * first separator, or 0 if none is found. */
int64_t vm_find_separator(const vm_search *search, const vm_footprint *footprints, int64_t count);

#endif
