/* Finds a record's values in its line. */
#ifndef VM_SOURCES_H
#define VM_SOURCES_H

#include "values.h"
#include "vcf/columns.h"

/* Writes the entry, in at most VM_VALUE_ROOM bytes for its key and for each value. Of several
 * called ALTs the greatest value counts, and without a `gt` all are called. */
char *vm_put_values(char *out, const vm_value_plan *plan, const vm_columns *line, vm_text sample,
                    vm_text gt);

#endif
