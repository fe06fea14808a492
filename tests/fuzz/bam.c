/* BAM records, sound or damaged, in blocks that are cut anywhere. What is sifted from them must be
 * what a plain walk over the whole text finds. */
#include "bam.h"

#include <unistd.h>

#include "harness.h"

enum { FIXED = 36, MOST_TEXT = 1 << 13, HEAD = 18, TAIL = 10, CONTIG = 1 };

typedef struct {
    const uint8_t *at, *end;
} choices;

static uint8_t next(choices *from) {
    return from->at < from->end ? *from->at++ : 0;
}

static uint32_t number_at(const uint8_t *at, int size) {
    return size ? at[0] | number_at(at + 1, size - 1) << 8 : 0;
}

static void put_number(uint8_t *at, int size, size_t value) {
    for (int i = 0; i < size; i++)
        at[i] = (uint8_t)(value >> 8 * i);
}

static size_t make_records(choices *from, uint8_t *text) {
    size_t size = 0, start = 0;
    for (int count = next(from) % 32; count--;) {
        uint8_t *record = text + size, name = next(from) % 8, steps = next(from) % 4;
        size += FIXED + name + 4u * steps + next(from) % 64;
        put_number(record, 4, (size_t)(text + size - record) - 4);
        put_number(record + 4, 4, CONTIG);
        put_number(record + 8, 4, start += next(from) % 16);
        record[12] = name, record[16] = steps, record[18] = next(from);
        for (int step = 0; step < steps; step++)
            record[FIXED + name + 4 * step] = next(from);
    }
    for (int faults = next(from) % 4; faults-- && size;) {
        size_t high = next(from), place = (high << 8 | next(from)) % size;
        text[place] = next(from);
    }
    return size;
}

/* The blocks hold their text as it is, after an empty one that stands for the header. */
static size_t make_blocks(choices *from, const uint8_t *text, size_t size, uint8_t *file) {
    uint8_t *block = file;
    for (size_t done = 0, length = 0; done < size || length; done += length) {
        length = block == file ? 0 : 255u - next(from) % 255;
        length = length < size - done ? length : size - done;
        memcpy(block, "\x1f\x8b\x08\x04\0\0\0\0\0\0\6\0BC\2\0", HEAD - 2);
        put_number(block + HEAD - 2, 2, HEAD + length + TAIL - 1);
        memcpy(block + HEAD, text + done, length);
        block += HEAD + length + TAIL;
        put_number(block - 4, 4, length);
    }
    return (size_t)(block - file);
}

static void *new_inflater(void) {
    return allocate(1, 1);
}

static int inflate(void *inflater, const uint8_t *in, size_t in_size, void *out, size_t out_size,
                   size_t *actual_size) {
    (void)inflater, (void)actual_size;
    memset(out, 0, out_size);
    if (in_size != HEAD + out_size + TAIL)
        return 1;
    memcpy(out, in + HEAD, out_size);
    return 0;
}

static void check_against_a_walk(const st_bam_region *region, const uint8_t *kept,
                                 const uint8_t *text, size_t size) {
    int64_t count = 0, kept_size = 0;
    for (size_t at = 0, length;; at += length) {
        CHECK(at + FIXED <= size && number_at(text + at + 4, 4) == CONTIG);
        const uint8_t *record = text + at, *cigar = record + FIXED + record[12];
        int64_t start = (int32_t)number_at(record + 8, 4), span = 0;
        if (start >= region->end)
            break;
        length = 4 + (size_t)number_at(record, 4);
        CHECK(at + length <= size && cigar + 4 * number_at(record + 16, 2) <= record + length);
        for (uint32_t step = 0; step < number_at(record + 16, 2); step++, cigar += 4)
            span += strchr("MDN=X", "MIDNSHP=X???????"[*cigar % 16]) ? number_at(cigar, 4) / 16 : 0;
        if (start + (span && !(record[18] & 4) ? span : 1) > region->start) {
            CHECK(!memcmp(kept + kept_size + 8, record + 8, 16));
            CHECK(!memcmp(kept + kept_size + 28, record + 28, length - 28));
            count++, kept_size += (int64_t)length;
        }
    }
    CHECK(count == region->count && kept_size == region->size);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static FILE *bam;
    static uint8_t file[MOST_TEXT * (HEAD + 1 + TAIL)];
    uint8_t text[MOST_TEXT] = {0}, settings[8];
    choices from = {data, data + size};
    for (size_t i = 0; i < sizeof settings; i++)
        settings[i] = next(&from);
    size_t text_size = make_records(&from, text);
    size_t file_size = make_blocks(&from, text, text_size, file);
    bool is_damaged = settings[0] > 200 && file_size;
    if (is_damaged)
        file[number_at(settings + 1, 2) % file_size] = settings[3];
    bam = bam ? bam : tmpfile();
    CHECK(bam && !ftruncate(fileno(bam), 0));
    CHECK(pwrite(fileno(bam), file, file_size, 0) == (ssize_t)file_size);

    st_libdeflate library = {(uintptr_t)new_inflater, (uintptr_t)inflate, (uintptr_t)free};
    st_bam_region region = {.contig = CONTIG, .offset = (HEAD + TAIL) << 16};
    region.offset += is_damaged * settings[4];
    int64_t room = (2 << 16) + 16 * settings[5];
    uint8_t *kept = allocate((size_t)room, 1);
    for (int turn = 0; turn < 3; turn++) {
        region.start += settings[6] % 64;
        region.end = region.start + 1 + settings[7] % 64;
        if (st_bam_sift(&library, fileno(bam), &region, kept, room) && !is_damaged)
            check_against_a_walk(&region, kept, text, text_size);
    }
    free(kept);
    return 0;
}
