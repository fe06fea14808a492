/* BCF's typed values, and their text. */
#ifndef VM_BCF_VALUES_H
#define VM_BCF_VALUES_H

#include "bcf.h"
#include "util/text.h"

enum { BCF_NOTHING, BCF_INT8, BCF_INT16, BCF_INT32, BCF_FLOAT = 5, BCF_CHAR = 7 };

/* No byte of a vector makes more text than this, and an empty one makes at most the second. */
enum { MOST_TEXT_EACH = 5, SPARE_TEXT = 24 };

typedef struct {
    const uint8_t *data;
    int64_t count, size; /* in values, and in bytes */
    int type;
} vm_vector;

static inline uint32_t load_32(const uint8_t *at) {
    return at[0] | at[1] << 8 | at[2] << 16 | (uint32_t)at[3] << 24;
}

static inline bool is_integer(int type) {
    return type >= BCF_INT8 && type <= BCF_INT32;
}

static inline int size_of_type(int type) {
    return type == BCF_INT16 ? 2 : type == BCF_INT32 || type == BCF_FLOAT ? 4 : 1;
}

static inline int32_t integer_at(const uint8_t *data, int type, int64_t index) {
    if (type == BCF_INT8)
        return (int8_t)data[index];
    if (type == BCF_INT16)
        return (int16_t)(data[2 * index] | data[2 * index + 1] << 8);
    return (int32_t)load_32(data + 4 * index);
}

/* As printf's %g, which is how htslib writes it. The missing value is ".". */
char *vm_put_bcf_float(char *out, uint32_t bits);

/* With commas, or "." if it is empty. A string's `separator`, tabs and line ends are written as
 * %XX, so that no value can be taken for several. */
char *vm_put_bcf_vector(char *out, const vm_bcf_layout *layout, vm_vector vector, char separator);

/* Of a vector of integers. */
char *vm_put_bcf_gt(char *out, const vm_bcf_layout *layout, vm_vector vector);

#endif
