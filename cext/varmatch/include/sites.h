/* Errors with the records around them, as the rows of text that the report holds. */
#ifndef VM_SITES_H
#define VM_SITES_H

#include "output.h"

typedef struct {
    int32_t record;
    uint8_t side;
    uint8_t kind; /* these two are written as they are given */
    uint8_t counted;
} vm_error;

/* Writes a line for each of as many errors as fit, and returns how many. `used` gets their size.
 * docs/reports.md lists the fields. The last is empty if `sequences` has no bases. */
int64_t vm_format_errors(const vm_side *truth, const vm_side *query, const vm_names *contigs,
                         const vm_sequences *sequences, const vm_error *errors, int64_t count,
                         char *out, int64_t capacity, int64_t *used);

#endif
