#ifndef VM_NUMBER_H
#define VM_NUMBER_H

#include "util/text.h"

/* Reads a decimal number exactly as strtod would; "." and "nan" give NaN, and infinities the
 * largest finite values. Returns false if the text is not a number. */
bool vm_read_number(vm_text text, double *value);

#endif
