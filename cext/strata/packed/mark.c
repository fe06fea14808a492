/* Which sets each extent lies in, at a cost that follows their sum and not their product.
 *
 * Each edge of an interval flips its set's bit for all extents that start at or after it. Only the
 * first of those is told, and a running XOR does the rest for 64 sets at once. That gives the sets
 * that hold an extent's first base. The few extents with an edge inside are noted apart. */
#include <stdlib.h>
#include <string.h>

#include "packed/block.h"

/* A tile's arrays stay in a core's cache while every set passes over them. */
enum { TILE = 16384, BUCKETS_EACH = 8, MOST_MOVES_EACH = 16 };

typedef struct {
    int32_t start;
    int32_t reach; /* the farthest end of the extents before this one */
} point;

/* Some extents of one contig, by start. */
typedef struct {
    const st_extents *extents;
    int64_t first; /* row */
    int32_t count;
    uint64_t *keys; /* start, then row in the tile */
    point *points;  /* with one more, which no position passes */
    int32_t low, high;
    int shift;
    uint16_t *before; /* how many start before each bucket of 2^shift positions from `low` on */
    uint64_t *flips, *crossed;
} tile;

static int compare_keys(const void *a, const void *b) {
    return (*(const uint64_t *)a > *(const uint64_t *)b) -
           (*(const uint64_t *)a < *(const uint64_t *)b);
}

static void sort_keys(uint64_t *keys, int32_t count) {
    int64_t moves = (int64_t)MOST_MOVES_EACH * count;
    for (int32_t i = 1; i < count && moves >= 0; i++) {
        uint64_t key = keys[i];
        int32_t at = i;
        for (; at > 0 && keys[at - 1] > key; at--, moves--)
            keys[at] = keys[at - 1];
        keys[at] = key;
    }
    if (moves < 0)
        qsort(keys, (size_t)count, sizeof *keys, compare_keys);
}

static inline int64_t row_of(const tile *self, int32_t rank) {
    return self->first + (uint32_t)self->keys[rank];
}

/* An extent without bases is left out, and so is in no set. */
static void sort_tile(tile *self, int64_t first, int64_t last) {
    const int32_t *starts = self->extents->starts, *ends = self->extents->ends;
    int32_t count = 0, reach = 0;
    for (int64_t row = first; row < last; row++) {
        int32_t start = starts[row] < 0 ? 0 : starts[row];
        self->keys[count] = (uint64_t)start << 32 | (uint64_t)(row - first);
        count += start < ends[row];
    }
    self->first = first;
    self->count = count;
    sort_keys(self->keys, count);
    for (int32_t rank = 0; rank < count; rank++) {
        int32_t end = ends[row_of(self, rank)];
        self->points[rank] = (point){(int32_t)(self->keys[rank] >> 32), reach};
        reach = end > reach ? end : reach;
    }
    self->points[count] = (point){INT32_MAX, reach};
    self->low = self->points[0].start;
    self->high = reach;
}

static void fill_buckets(tile *self) {
    int32_t span = self->high - self->low;
    for (self->shift = 0; span >> self->shift >= BUCKETS_EACH * self->count;)
        self->shift++;
    int32_t buckets = (span >> self->shift) + 2;
    uint16_t *before = memset(self->before, 0, (size_t)buckets * sizeof *before), most = 0;
    for (int32_t rank = 0; rank < self->count; rank++)
        before[((self->points[rank].start - self->low) >> self->shift) + 1] = (uint16_t)(rank + 1);
    for (int32_t bucket = 0; bucket < buckets; bucket++)
        before[bucket] = most = before[bucket] > most ? before[bucket] : most;
}

/* How many extents start before a position's bucket. */
static inline int32_t least_rank(const tile *self, int32_t position) {
    int32_t within = position < self->low ? self->low : position;
    within = within > self->high ? self->high : within;
    return self->before[(within - self->low) >> self->shift];
}

/* False only if no extent has a base from `start` up to `end`. It takes no branch. */
static inline bool may_touch(const tile *self, int32_t start, int32_t end) {
    point next = self->points[least_rank(self, start)];
    return (next.start < end) | (next.reach > start);
}

static inline int32_t rank_of(const tile *self, int32_t position) {
    int32_t rank = least_rank(self, position);
    rank += self->points[rank].start < position; /* which mostly spares the loop its first turn */
    while (self->points[rank].start < position)
        rank++;
    return rank;
}

static inline void mark_edge(const tile *self, int32_t edge, uint64_t bit) {
    int32_t rank = rank_of(self, edge);
    self->flips[rank] ^= bit;
    for (; self->points[rank].reach > edge && rank > 0; rank--)
        if (self->extents->ends[row_of(self, rank - 1)] > edge)
            self->crossed[rank - 1] |= bit;
}

/* Two edges with no extent between them undo each other, and most pairs are dropped so. The pairs
 * are the intervals, or the gaps if those are shorter, as in the complement of a stratum. */
static void mark_block(const tile *shared, const st_block *block, const int32_t *edges,
                       uint64_t bit) {
    const tile self = *shared; /* so that the compiler keeps it in registers */
    int pairs = block->count;
    if (pairs && block->gap_bits < block->length_bits) {
        mark_edge(&self, edges[2 * --pairs + 1], bit);
        mark_edge(&self, *edges++, bit);
    }
    for (; pairs > 0; pairs -= 64, edges += 2 * 64) {
        uint64_t touching = 0;
        for (int i = pairs < 64 ? pairs : 64; i-- > 0;)
            touching = 2 * touching + may_touch(&self, edges[2 * i], edges[2 * i + 1]);
        for (; touching; touching &= touching - 1) {
            const int32_t *pair = edges + 2 * __builtin_ctzll(touching);
            mark_edge(&self, pair[0], bit);
            mark_edge(&self, pair[1], bit);
        }
    }
}

static bool spans_an_extent(const tile *self, const st_block *block) {
    point next = self->points[rank_of(self, block->start)];
    return next.start < block->end || next.reach > block->start;
}

static const st_block *first_ending_after(const st_block *low, const st_block *high,
                                          int32_t position) {
    while (low < high) {
        const st_block *middle = low + (high - low) / 2;
        if (middle->end > position)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

static int mark_set(const tile *self, st_marking *marking, int32_t column, int32_t slot) {
    const st_packed *set = marking->sets[column];
    const st_block *stop = set->blocks + set->offsets[slot + 1];
    const st_block *block = first_ending_after(set->blocks + set->offsets[slot], stop, self->low);
    int32_t edges[2 * ST_BLOCK_INTERVALS];
    for (; block < stop && block->start < self->high; block++) {
        if (!spans_an_extent(self, block))
            continue;
        if (!st_read_block(set, block, edges)) {
            marking->damaged = column;
            return ST_DAMAGED_BLOCK;
        }
        marking->bytes_read += 8 * block_words(block);
        mark_block(self, block, edges, UINT64_C(1) << column % 64);
    }
    return ST_OK;
}

/* An extent with an edge inside has bases in the set, and others that are not. */
static void write_word(const tile *self, uint64_t *word, int64_t words) {
    uint64_t inside = 0;
    for (int32_t rank = 0; rank < self->count; rank++) {
        int64_t row = row_of(self, rank);
        uint64_t crossed = self->crossed[rank];
        inside ^= self->flips[rank];
        word[row * words] |= (inside & ~crossed) | (self->extents->needs_cover[row] ? 0 : crossed);
    }
}

static int mark_tile(tile *self, st_marking *marking, const int32_t *slots) {
    fill_buckets(self);
    for (int32_t first = 0; first < marking->set_count; first += 64) {
        memset(self->flips, 0, ((size_t)self->count + 1) * sizeof *self->flips);
        memset(self->crossed, 0, (size_t)self->count * sizeof *self->crossed);
        for (int32_t column = first; column < marking->set_count && column < first + 64; column++)
            if (slots[column] >= 0 && mark_set(self, marking, column, slots[column]) != ST_OK)
                return ST_DAMAGED_BLOCK;
        write_word(self, marking->masks + first / 64, marking->words);
    }
    return ST_OK;
}

static int mark_contigs(tile *self, st_marking *marking) {
    const int64_t *bounds = self->extents->bounds;
    for (int32_t contig = 0; contig < self->extents->contig_count; contig++) {
        const int32_t *slots = marking->slots + (int64_t)contig * marking->set_count;
        for (int64_t first = bounds[contig], stop = bounds[contig + 1]; first < stop;
             first += TILE) {
            sort_tile(self, first, stop - first < TILE ? stop : first + TILE);
            if (self->count && mark_tile(self, marking, slots) != ST_OK)
                return ST_DAMAGED_BLOCK;
        }
    }
    return ST_OK;
}

int st_mark(const st_extents *extents, st_marking *marking) {
    int64_t rows = extents->bounds[extents->contig_count] - extents->bounds[0];
    size_t room = (size_t)(rows < TILE ? rows : TILE) + 1;
    tile self = {.extents = extents,
                 .keys = calloc(room, sizeof *self.keys),
                 .points = calloc(room, sizeof *self.points),
                 .before = calloc(room * BUCKETS_EACH, sizeof *self.before),
                 .flips = calloc(room, sizeof *self.flips),
                 .crossed = calloc(room, sizeof *self.crossed)};
    bool has_room = self.keys && self.points && self.before && self.flips && self.crossed;
    int status = has_room ? mark_contigs(&self, marking) : ST_NO_MEMORY;
    free(self.keys);
    free(self.points);
    free(self.before);
    free(self.flips);
    free(self.crossed);
    return status;
}
