/* Slices of text that is not NUL-terminated. */
#ifndef VM_TEXT_H
#define VM_TEXT_H

#include "util/common.h"

typedef struct {
    const char *start; /* NULL once a list of fields is used up */
    size_t length;
} vm_text;

#define TEXT(literal) ((vm_text){literal, sizeof(literal) - 1})
#define NO_TEXT ((vm_text){NULL, 0})

static inline bool text_equals(vm_text a, vm_text b) {
    if (a.length != b.length || (a.length && *a.start != *b.start))
        return false;
    return a.length <= 1 || memcmp(a.start, b.start, a.length) == 0;
}

static inline bool text_is_missing(vm_text text) {
    return text.length == 0 || (text.length == 1 && text.start[0] == '.');
}

/* Where a byte first occurs, or the text's length. Most fields end within one machine word, which
 * is searched without a branch for each byte; the rest is left to memchr's vector code. */
static inline size_t text_find(vm_text text, char wanted) {
    const uint64_t ones = UINT64_C(0x0101010101010101);
    size_t at = 0;
    if (text.length < sizeof ones || __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__) {
        while (at < text.length && text.start[at] != wanted)
            at++;
        return at;
    }
    uint64_t word;
    memcpy(&word, text.start, sizeof word);
    word ^= ones * (uint8_t)wanted;
    uint64_t zero_bytes = (word - ones) & ~word & ones << 7;
    if (zero_bytes)
        return (size_t)__builtin_ctzll(zero_bytes) / 8;
    const char *found = memchr(text.start + sizeof word, wanted, text.length - sizeof word);
    return found ? (size_t)(found - text.start) : text.length;
}

static inline size_t count_byte(vm_text text, char wanted) {
    enum { STRIDE = 240 }; /* whole vectors, and few enough for a one-byte counter */
    size_t total = 0;
    for (size_t at = 0; at < text.length; at += STRIDE) {
        uint8_t count = 0;
        for (size_t i = at, end = MIN(at + STRIDE, text.length); i < end; i++)
            count += text.start[i] == wanted;
        total += count;
    }
    return total;
}

/* Cuts the text before the next separator off `rest`. */
static inline vm_text text_next(vm_text *rest, char separator) {
    vm_text field = *rest;
    size_t length = text_find(field, separator);
    if (length == field.length)
        *rest = NO_TEXT;
    else
        *rest = (vm_text){field.start + length + 1, field.length - length - 1};
    return (vm_text){field.start, length};
}

static inline vm_text text_nth(vm_text list, char separator, int64_t index) {
    while (index-- > 0 && list.start)
        text_next(&list, separator);
    return text_next(&list, separator);
}

/* Reads a whole text of digits; -1 if it is anything else or above UINT32_MAX. */
static inline int64_t text_to_count(vm_text text) {
    int64_t value = 0;
    for (size_t i = 0; i < text.length; i++) {
        unsigned digit = (unsigned)(text.start[i] - '0');
        value = value * 10 + digit;
        if (digit > 9 || value > UINT32_MAX)
            return -1;
    }
    return text.length ? value : -1;
}

/* Copies text to `out` and returns where it ends. Most texts are too short to be worth a call to
 * memcpy, and take two or three moves that may overlap. */
static inline char *text_put(char *out, vm_text text) {
    size_t length = text.length;
    if (length > 8) {
        memcpy(out, text.start, length);
    } else if (length >= 4) {
        memcpy(out, text.start, 4);
        memcpy(out + length - 4, text.start + length - 4, 4);
    } else if (length) {
        out[0] = text.start[0];
        out[length / 2] = text.start[length / 2];
        out[length - 1] = text.start[length - 1];
    }
    return out + length;
}

static inline char *text_put_field(char *out, vm_text text) {
    out = text_put(out, text);
    *out = '\t';
    return out + 1;
}

static inline char *put_count(char *out, uint32_t value) {
    if (value < 10) {
        *out = (char)('0' + value);
        return out + 1;
    }
    for (uint64_t power = 1; power <= value; power *= 10)
        out++;
    char *at = out;
    for (; value >= 10; value /= 100) { /* Two digits for each division that the next waits for. */
        *--at = (char)('0' + value % 100 % 10);
        *--at = (char)('0' + value % 100 / 10);
    }
    if (value)
        at[-1] = (char)('0' + value);
    return out;
}

/* The first `count` fields of a record's text. */
static inline void record_fields(const vm_calls *calls, const vm_record *record, int count,
                                 vm_text *fields) {
    const char *at = calls->text + record->text;
    fields[VM_REF] = (vm_text){at, record->ref_length};
    at += record->ref_length;
    for (int field = VM_ALT; field < count; field++) {
        const char *start = ++at;
        while (*at != '\t')
            at++;
        fields[field] = (vm_text){start, (size_t)(at - start)};
    }
}

#endif
