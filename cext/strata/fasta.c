#include "fasta.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { IN_SEQUENCE, BEFORE_NAME, IN_NAME, AFTER_NAME };

/* The most bytes that one-byte counters can take, rounded to whole vectors. */
enum { STRIDE = 224 };

static inline bool is_letter(uint8_t c) {
    return (uint8_t)((c | 0x20) - 'a') < 26;
}

/* Gaps and stops take up a position, as they do for samtools. */
static inline bool is_base(uint8_t c) {
    return is_letter(c) || c == '-' || c == '*' || c == '.';
}

static inline bool is_space(uint8_t c) {
    return c == '\n' || c == '\r' || c == ' ' || c == '\t';
}

static bool count_bytewise(st_fasta_scanner *scanner, const uint8_t *text, int64_t size) {
    for (int64_t i = 0; i < size; i++) {
        if (!is_base(text[i]) && !is_space(text[i])) {
            scanner->bad_byte = text[i];
            return false;
        }
        scanner->bases += is_base(text[i]);
        scanner->newlines += text[i] == '\n';
    }
    return true;
}

static bool count_bases(st_fasta_scanner *scanner, const uint8_t *text, int64_t size) {
    for (; size >= STRIDE; text += STRIDE, size -= STRIDE) {
        uint8_t letters = 0, newlines = 0, returns = 0;
        for (int i = 0; i < STRIDE; i++) { /* Written for the compiler to vectorize. */
            letters += is_letter(text[i]);
            newlines += text[i] == '\n';
            returns += text[i] == '\r';
        }
        if (letters + newlines + returns == STRIDE) {
            scanner->bases += letters;
            scanner->newlines += newlines;
        } else if (!count_bytewise(scanner, text, STRIDE)) {
            return false;
        }
    }
    return count_bytewise(scanner, text, size);
}

/* Reads up to the newline of a header, or to the end of the piece. */
static const uint8_t *read_header(st_fasta_scanner *scanner, const uint8_t *at, const uint8_t *end,
                                  uint8_t *names) {
    for (; at < end && *at != '\n'; at++) {
        if (is_space(*at)) {
            if (scanner->place == IN_NAME)
                scanner->place = AFTER_NAME;
        } else if (scanner->place != AFTER_NAME) {
            scanner->place = IN_NAME;
            names[scanner->names_size++] = *at;
        }
    }
    return at;
}

int64_t st_fasta_scan(st_fasta_scanner *scanner, const uint8_t *text, int64_t size,
                      st_fasta_header *headers, uint8_t *names) {
    const uint8_t *at = text, *end = text + size;
    int64_t count = 0;
    scanner->names_size = 0;
    while (at < end) {
        if (scanner->place == IN_SEQUENCE) {
            const uint8_t *mark = memchr(at, '>', (size_t)(end - at));
            if (!count_bases(scanner, at, (mark ? mark : end) - at))
                return ST_NOT_SEQUENCE;
            if (!mark)
                break;
            if (mark > text ? mark[-1] != '\n' : scanner->mid_line) {
                scanner->bad_byte = '>';
                return ST_NOT_SEQUENCE;
            }
            scanner->header_start = scanner->offset + (mark - text);
            scanner->place = BEFORE_NAME;
            at = mark + 1;
        }
        at = read_header(scanner, at, end, names);
        if (at < end) {
            names[scanner->names_size++] = *at++;
            headers[count++] =
                (st_fasta_header){scanner->header_start, scanner->offset + (at - text),
                                  scanner->bases, ++scanner->newlines};
            scanner->place = IN_SEQUENCE;
        }
    }
    if (size)
        scanner->mid_line = end[-1] != '\n';
    scanner->offset += size;
    return count;
}

/* The compiler maps these to the processor's vectors, if it has any. */
typedef uint8_t block __attribute__((vector_size(16)));

/* Copies in upper case, and flags the bytes that are not letters. */
static inline block copy_block(const uint8_t *text, uint8_t *bases) {
    block own;
    memcpy(&own, text, sizeof own);
    own &= 0xdf;
    memcpy(bases, &own, sizeof own);
    return (block)(own - 'A' > 25);
}

static inline block copy_line(const uint8_t *text, int64_t size, uint8_t *bases) {
    block others = {0};
    int64_t last = size - (int64_t)sizeof others;
    for (int64_t at = 0; last < 0 && at < size; at++) {
        bases[at] = text[at] & 0xdf;
        others[0] |= !is_letter(text[at]);
    }
    for (int64_t at = 0; at < last; at += (int64_t)sizeof others)
        others |= copy_block(text + at, bases + at);
    return last < 0 ? others : others | copy_block(text + last, bases + last);
}

/* Guesses that each line is as long as the one before. A wrong guess leaves a newline among the
 * bases. Returns -1 if the lines do not fit, or hold anything but letters. */
static int64_t copy_lines(const uint8_t *text, int64_t size, uint8_t *bases, int64_t capacity) {
    int64_t count = 0, width = 0;
    block others = {0};
    for (int64_t at = 0; at < size; at += width + 1) {
        if (at + width >= size || text[at + width] != '\n') {
            const uint8_t *newline = memchr(text + at, '\n', (size_t)(size - at));
            width = newline ? newline - (text + at) : size - at;
        }
        int64_t kept = width - (width && text[at + width - 1] == '\r');
        if (kept > capacity - count)
            return -1;
        others |= copy_line(text + at, kept, bases + count);
        count += kept;
    }
    return memcmp(&others, &(block){0}, sizeof others) ? -1 : count;
}

static int64_t copy_bytewise(const uint8_t *text, int64_t size, uint8_t *bases, int64_t capacity) {
    int64_t count = 0;
    for (int64_t i = 0; i < size; i++) {
        if (is_space(text[i]))
            continue;
        if (!is_base(text[i]) || count == capacity)
            return ST_NOT_SEQUENCE;
        bases[count++] = is_letter(text[i]) ? text[i] & 0xdf : text[i];
    }
    return count;
}

int64_t st_fasta_copy(const uint8_t *text, int64_t size, uint8_t *bases, int64_t capacity) {
    int64_t count = copy_lines(text, size, bases, capacity);
    return count >= 0 ? count : copy_bytewise(text, size, bases, capacity);
}

int64_t st_fasta_read(int descriptor, int64_t start, int64_t end, uint8_t *bases,
                      int64_t capacity) {
    enum { PIECE = 1 << 17 }; /* It stays in a core's own cache. */
    size_t room = (size_t)(end - start < PIECE ? end - start : PIECE);
    uint8_t *text = malloc(room + 1);
    if (!text)
        return ST_NO_MEMORY;
    int64_t filled = 0;
    while (start < end && filled >= 0) {
        size_t wanted = (size_t)(end - start) < room ? (size_t)(end - start) : room;
        ssize_t size = pread(descriptor, text, wanted, start);
        int64_t count =
            size > 0 ? st_fasta_copy(text, size, bases + filled, capacity - filled) : -1;
        filled = count < 0 ? ST_NOT_SEQUENCE : filled + count;
        start += size;
    }
    free(text);
    return filled;
}
