#include "bcf/values.h"

#include <math.h>
#include <stdio.h>

enum { MISSING_FLOAT = 0x7f800001, END_OF_FLOATS = 0x7f800002, MISSING_CHAR = 7 };

/* One more than this ends a vector. */
static int32_t missing_of(int type) {
    return type == BCF_INT8 ? INT8_MIN : type == BCF_INT16 ? INT16_MIN : INT32_MIN;
}

static char *put_integer(char *out, int32_t value) {
    *out = '-';
    return put_count(out + (value < 0), value < 0 ? 0u - (uint32_t)value : (uint32_t)value);
}

/* Six significant digits, for a value that %g writes without an exponent. */
static char *put_plain_float(char *out, double value) {
    static const double powers[] = {1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9};
    int decimals = 0;
    for (int more = 0; more < 9; more++)
        decimals += value * powers[more] < 1e5;
    double scaled = value * powers[decimals]; /* exact, since a float has only 24 bits */
    uint32_t digits = (uint32_t)scaled;
    digits += scaled - digits > 0.5 || (scaled - digits == 0.5 && digits % 2);
    for (; decimals && digits % 10 == 0; decimals--)
        digits /= 10;
    uint32_t unit = (uint32_t)powers[decimals];
    out = put_count(out, digits / unit);
    if (!decimals)
        return out;
    char *end = put_count(out, unit + digits % unit); /* the leading 1 keeps the zeros */
    *out = '.';
    return end;
}

char *vm_put_bcf_float(char *out, uint32_t bits) {
    float value;
    memcpy(&value, &bits, sizeof value);
    if (bits == MISSING_FLOAT || bits == END_OF_FLOATS)
        return text_put(out, TEXT("."));
    if (isnan(value))
        return text_put(out, TEXT("nan"));
    if (signbit(value))
        *out++ = '-';
    double size = signbit(value) ? -value : value;
    if (size == 0 || (size >= 1e-4 && size < 999999.5))
        return put_plain_float(out, size);
    return out + snprintf(out, SPARE_TEXT / 2, "%g", size);
}

/* The values before the padding. */
static int64_t used_count(const vm_bcf_layout *layout, vm_vector vector) {
    bool is_float = vector.type == BCF_FLOAT;
    int type = is_float ? BCF_INT32 : vector.type;
    int32_t missing = is_float ? MISSING_FLOAT : missing_of(type);
    int64_t count = 0;
    if (layout->is_2_1)
        for (count = vector.count; count && integer_at(vector.data, type, count - 1) == missing;)
            count--;
    else
        while (count < vector.count && integer_at(vector.data, type, count) != missing + 1)
            count++;
    return count;
}

static char *put_numbers(char *out, const vm_bcf_layout *layout, vm_vector vector) {
    for (int64_t i = 0, count = used_count(layout, vector); i < count; i++) {
        if (i)
            *out++ = ',';
        if (vector.type == BCF_FLOAT) {
            out = vm_put_bcf_float(out, load_32(vector.data + 4 * i));
            continue;
        }
        int32_t value = integer_at(vector.data, vector.type, i);
        out = value == missing_of(vector.type) ? text_put(out, TEXT(".")) : put_integer(out, value);
    }
    return out;
}

static char *put_string(char *out, vm_text text, char separator) {
    uint8_t is_odd = 0;
    for (size_t i = 0; i < text.length; i++)
        is_odd |= ((uint8_t)text.start[i] <= '\r') | (text.start[i] == separator);
    if (!is_odd)
        return text_put(out, text);
    for (size_t i = 0; i < text.length && text.start[i]; i++) {
        char letter = text.start[i];
        if (letter == '\t' || letter == '\n' || letter == '\r' || letter == separator)
            out += snprintf(out, sizeof "%XX", "%%%02X", (uint8_t)letter);
        else
            *out++ = letter == MISSING_CHAR ? '.' : letter;
    }
    return out;
}

char *vm_put_bcf_vector(char *out, const vm_bcf_layout *layout, vm_vector vector, char separator) {
    char *end = out;
    if (vector.count && vector.type == BCF_CHAR) {
        size_t skipped = layout->is_2_1 && *vector.data == ',' && separator != ',';
        vm_text text = {(const char *)vector.data + skipped, (size_t)vector.count - skipped};
        end = put_string(out, text, separator);
    } else if (vector.count) {
        end = put_numbers(out, layout, vector);
    }
    return end > out ? end : text_put(out, TEXT("."));
}

/* It goes without saying that the first allele is phased if all the others are. */
static char *put_first_mark(char *out, vm_vector vector, int64_t ploidy) {
    int32_t first = integer_at(vector.data, vector.type, 0), others = 1;
    for (int64_t i = 1; i < ploidy; i++)
        others &= integer_at(vector.data, vector.type, i);
    if (ploidy > 1 && (first & 1) != others)
        *out++ = first & 1 ? '|' : '/';
    return out;
}

/* A negative number stays one, for the scanner to find the GT malformed. */
char *vm_put_bcf_gt(char *out, const vm_bcf_layout *layout, vm_vector vector) {
    int64_t ploidy = used_count(layout, vector);
    if (!ploidy ||
        (ploidy == 1 && integer_at(vector.data, vector.type, 0) == missing_of(vector.type)))
        return text_put(out, TEXT("."));
    if (layout->marks_first)
        out = put_first_mark(out, vector, ploidy);
    for (int64_t i = 0; i < ploidy; i++) {
        int32_t value = integer_at(vector.data, vector.type, i);
        if (i)
            *out++ = value & 1 ? '|' : '/';
        out = value >> 1 ? put_integer(out, (value >> 1) - 1) : text_put(out, TEXT("."));
    }
    return out;
}
