/* FASTA text, in pieces that may be cut anywhere. */
#ifndef ST_FASTA_H
#define ST_FASTA_H

#include "base.h"

enum { ST_NOT_SEQUENCE = -11 };

typedef struct {
    int64_t start; /* The file offset of the ">". */
    int64_t end;   /* The file offset after the line. */
    int64_t bases; /* Bases in the file before it. */
    int64_t line;
} st_fasta_header;

/* Zeroed before the first piece. */
typedef struct {
    int64_t offset;
    int64_t bases;
    int64_t newlines;
    int64_t header_start;
    int32_t place;
    int32_t mid_line;
    int64_t names_size; /* Bytes of `names` that the last call wrote. */
    int32_t bad_byte;
} st_fasta_scanner;

/* Finds the header lines that end in this piece; `headers` has room for size / 2 + 1. `names`
 * has room for `size` bytes and takes the first word of each, ended by a newline. Returns the
 * number of headers, or ST_NOT_SEQUENCE with `newlines` and `bad_byte` telling where and what. */
int64_t st_fasta_scan(st_fasta_scanner *scanner, const uint8_t *text, int64_t size,
                      st_fasta_header *headers, uint8_t *names);

/* Copies the bases of sequence lines in upper case. Returns their number, or ST_NOT_SEQUENCE if
 * the text holds anything but bases and white space, or more than `capacity` bases. */
int64_t st_fasta_copy(const uint8_t *text, int64_t size, uint8_t *bases, int64_t capacity);

/* The same for a range of a plain file. Failing to read it all is ST_NOT_SEQUENCE too. */
int64_t st_fasta_read(int descriptor, int64_t start, int64_t end, uint8_t *bases, int64_t capacity);

#endif
