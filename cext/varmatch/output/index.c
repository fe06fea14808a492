/* Tabix and CSI indexes from known offsets, as the SAM and tabix specifications lay them out. */
#include "output.h"
#include "util/common.h"

enum { WINDOW_BITS = 14, TABIX_LEVELS = 5, CSI_LEVELS = 6 };
enum { ROOM_PER_LINE = 32, ROOM_PER_CONTIG = 64 };

typedef struct {
    uint32_t bin;
    int32_t window; /* the first that the bin covers */
    uint64_t begin, end;
} chunk;

typedef struct {
    bool csi;
    ARRAY(chunk) chunks;
    ARRAY(uint64_t) windows; /* the offset of the first line that reaches each */
    uint8_t *out;
} indexer;

static void put(indexer *self, uint64_t value, int bytes) {
    for (int i = 0; i < bytes; i++)
        *self->out++ = (uint8_t)(value >> 8 * i);
}

static uint32_t first_bin(int level) {
    return ((1u << 3 * level) - 1) / 7;
}

static int levels(const indexer *self) {
    return self->csi ? CSI_LEVELS : TABIX_LEVELS;
}

/* The smallest bin that holds the line. */
static chunk chunk_of(const indexer *self, const vm_line *line, const uint64_t *offsets) {
    int level = levels(self), shift = WINDOW_BITS;
    int64_t start = line->start, last = line->end - 1;
    for (; start >> shift != last >> shift; shift += 3)
        level--;
    return (chunk){first_bin(level) + (uint32_t)(start >> shift),
                   (int32_t)(start >> shift << (shift - WINDOW_BITS)), offsets[0], offsets[1]};
}

static vm_status gather(indexer *self, const vm_line *lines, int64_t count,
                        const uint64_t *offsets) {
    self->chunks.count = self->windows.count = 0;
    for (int64_t i = 0; i < count; i++) {
        chunk next = chunk_of(self, &lines[i], offsets + i);
        TRY(RESERVE(self->chunks, self->chunks.count + 1));
        if (i > 0 && self->chunks.data[self->chunks.count - 1].bin == next.bin)
            self->chunks.data[self->chunks.count - 1].end = next.end;
        else
            self->chunks.data[self->chunks.count++] = next;
        size_t reached = (size_t)((lines[i].end - 1) >> WINDOW_BITS) + 1;
        TRY(RESERVE(self->windows, reached));
        while (self->windows.count < reached)
            self->windows.data[self->windows.count++] = next.begin;
    }
    return VM_OK;
}

static int compare_chunks(const void *first, const void *second) {
    const chunk *a = first, *b = second;
    return a->bin != b->bin ? COMPARE(a->bin, b->bin) : COMPARE(a->begin, b->begin);
}

static void put_bin(indexer *self, const chunk *chunks, size_t count, uint64_t first_offset) {
    put(self, chunks->bin, 4);
    if (self->csi)
        put(self, first_offset, 8);
    put(self, count, 4);
    for (size_t i = 0; i < count; i++) {
        put(self, chunks[i].begin, 8);
        put(self, chunks[i].end, 8);
    }
}

static uint64_t count_with_followers(const vm_line *lines, int64_t count) {
    int64_t total = count;
    for (int64_t i = 0; i < count; i++)
        total += lines[i].followers;
    return (uint64_t)total;
}

static void put_contig(indexer *self, const vm_line *lines, int64_t length,
                       const uint64_t *offsets) {
    chunk *chunks = self->chunks.data;
    size_t count = self->chunks.count, bins = 0;
    vm_sort(chunks, count, sizeof *chunks, compare_chunks);
    for (size_t i = 0; i < count; i++)
        bins += i == 0 || chunks[i].bin != chunks[i - 1].bin;
    put(self, bins + 1, 4);
    for (size_t first = 0, last = 0; first < count; first = last) {
        while (last < count && chunks[last].bin == chunks[first].bin)
            last++;
        put_bin(self, chunks + first, last - first, self->windows.data[chunks[first].window]);
    }
    /* The bin past the last holds the contig's span in the file and its number of records. */
    chunk totals[] = {{first_bin(levels(self) + 1) + 1, 0, offsets[0], offsets[length]},
                      {.begin = count_with_followers(lines, length)}};
    put_bin(self, totals, 2, 0);
    if (self->csi)
        return;
    put(self, self->windows.count, 4);
    for (size_t i = 0; i < self->windows.count; i++)
        put(self, self->windows.data[i], 8);
}

static int64_t room_needed(const vm_line *lines, int64_t count) {
    int64_t room = ROOM_PER_LINE * count, windows = 0;
    for (int64_t i = 0; i < count; i++) {
        windows = MAX(windows, (lines[i].end >> WINDOW_BITS) + 1);
        if (i + 1 == count || lines[i + 1].contig != lines[i].contig) {
            room += ROOM_PER_CONTIG + windows * (int64_t)sizeof(uint64_t);
            windows = 0;
        }
    }
    return room;
}

int64_t vm_index_lines(const vm_line *lines, int64_t count, const uint64_t *offsets, int32_t csi,
                       uint8_t *out) {
    if (!out)
        return room_needed(lines, count);
    indexer self = {.csi = csi, .out = out};
    vm_status status = VM_OK;
    for (int64_t first = 0, last = 0; first < count && status == VM_OK; first = last) {
        while (last < count && lines[last].contig == lines[first].contig)
            last++;
        status = gather(&self, lines + first, last - first, offsets + first);
        if (status == VM_OK)
            put_contig(&self, lines + first, last - first, offsets + first);
    }
    free(self.chunks.data);
    free(self.windows.data);
    return status == VM_OK ? self.out - out : status;
}
