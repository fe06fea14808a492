#include "vcf/number.h"

#include <float.h>
#include <math.h>

/* Up to 15 digits and their power of ten are exact doubles, so one division rounds correctly. */
static bool read_plain(vm_text text, double *value) {
    if (text.length > 15)
        return false;
    int64_t digits = 0, scale = 0;
    for (size_t i = 0; i < text.length; i++) {
        unsigned digit = (unsigned)(text.start[i] - '0');
        if (digit <= 9) {
            digits = digits * 10 + digit;
            scale *= 10;
        } else if (text.start[i] == '.' && !scale) {
            scale = 1;
        } else {
            return false;
        }
    }
    *value = (double)digits / (double)MAX(scale, 1);
    return true;
}

bool vm_read_number(vm_text text, double *value) {
    *value = NAN;
    if (text_is_missing(text) || read_plain(text, value))
        return true;
    char copy[400], *end;
    if (text.length >= sizeof copy)
        return false;
    *text_put(copy, text) = '\0';
    *value = strtod(copy, &end) + 0.0; /* the sum makes -0 equal 0 bit for bit */
    if (isinf(*value))
        *value = *value > 0 ? DBL_MAX : -DBL_MAX;
    return end == copy + text.length;
}
