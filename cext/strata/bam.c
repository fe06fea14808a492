#include "bam.h"

#include <string.h>
#include <unistd.h>

enum { BLOCK_HEADER = 18, LARGEST_BLOCK = 1 << 16 };

/* Where a record's fields are, counting the four bytes that give the size of the rest. */
enum { CONTIG = 4, POSITION = 8, NAME_SIZE = 12, CIGAR_SIZE = 16, FLAG = 18, MATE = 24, NAME = 36 };
enum { UNMAPPED = 4, ON_REFERENCE = 0x18D /* a bit for each of M, D, N, = and X */ };

typedef enum { NEEDS_MORE, DONE, GIVEN_UP } outcome;

static uint32_t short_at(const uint8_t *at) {
    return at[0] | at[1] << 8;
}
static uint32_t word_at(const uint8_t *at) {
    return short_at(at) | short_at(at + 2) << 16;
}

/* As htslib counts it, which is at least 1. It is 0 if the record is too short for its CIGAR. */
static int64_t span_of(const uint8_t *record, int64_t size) {
    int64_t at = NAME + record[NAME_SIZE], end = at + 4 * short_at(record + CIGAR_SIZE), span = 0;
    if (end > size)
        return 0;
    for (; at < end; at += 4)
        if (ON_REFERENCE >> (record[at] & 15) & 1)
            span += word_at(record + at) >> 4;
    return span && !(record[FLAG] & UNMAPPED) ? span : 1;
}

static void keep(st_bam_region *region, uint8_t *text, int64_t at, int64_t size) {
    uint8_t *copy = memmove(text + region->size, text + at, (size_t)size);
    memset(copy + CONTIG, 0, 4);
    memset(copy + MATE, 0, 4);
    region->size += size;
    region->count++;
}

/* Moves `at` past the whole records that lie before `end`. */
static outcome sift_text(st_bam_region *region, uint8_t *text, int64_t *at, int64_t end) {
    while (*at + NAME <= end) {
        const uint8_t *record = text + *at;
        int64_t size = 4 + (int64_t)word_at(record), start = (int32_t)word_at(record + POSITION);
        /* Another contig may mean a wrong index as well as the end of this one. */
        if ((int32_t)word_at(record + CONTIG) != region->contig || start < region->earliest)
            return GIVEN_UP;
        if (start >= region->end)
            return DONE;
        if (*at + size > end)
            break;
        int64_t span = span_of(record, size);
        if (!span)
            return GIVEN_UP;
        if (start + span > region->start)
            keep(region, text, *at, size);
        *at += size;
    }
    return NEEDS_MORE;
}

/* Its `size` is 0 if no whole block starts there. */
static st_bgzf_run read_block(int descriptor, int64_t place, uint8_t *block) {
    st_bgzf_run run = {0};
    if (pread(descriptor, block, BLOCK_HEADER, place) == BLOCK_HEADER) {
        size_t size = short_at(block + BLOCK_HEADER - 2) + 1;
        st_bgzf_measure(block, pread(descriptor, block, size, place), 1, &run);
    }
    return run;
}

int st_bam_sift(const st_libdeflate *library, int descriptor, st_bam_region *region, uint8_t *text,
                int64_t room) {
    int64_t place = (int64_t)(region->offset >> 16), at = region->offset & 0xFFFF, end = 0;
    region->count = region->size = 0;
    if (!region->offset) /* The header is there. Some indexes say this of a window without reads. */
        return 0;
    /* `text` holds the kept records, the start of a record if there is one, and a block's text. */
    while (end + 2 * LARGEST_BLOCK <= room) {
        uint8_t *block = text + room - LARGEST_BLOCK;
        st_bgzf_run run = read_block(descriptor, place, block);
        if (!run.size || st_bgzf_inflate(library, block, run.size, text + end) != 1)
            return 0;
        int64_t first = end;
        end += run.text_size;
        outcome found = at > end ? GIVEN_UP : sift_text(region, text, &at, end);
        if (found != NEEDS_MORE)
            return found == DONE;
        if (!region->count && first <= at && at < end)
            region->offset = (uint64_t)place << 16 | (uint64_t)(at - first);
        memmove(text + region->size, text + at, (size_t)(end - at));
        end -= at - region->size;
        at = region->size;
        place += run.size;
    }
    return 0;
}
