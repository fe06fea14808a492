/* Packing and unpacking. A block's numbers have fixed widths, so reading them takes no branch. */
#include "packed/block.h"

#include <string.h>

enum { WORD = 8, MOST_BITS = 31 };

static inline uint64_t little_endian(uint64_t word) {
    return __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? word : __builtin_bswap64(word);
}

static inline uint64_t load(const uint8_t *at) {
    uint64_t word;
    memcpy(&word, at, WORD);
    return little_endian(word);
}

static inline uint8_t *store(uint8_t *at, uint64_t word) {
    word = little_endian(word);
    return (uint8_t *)memcpy(at, &word, WORD) + WORD;
}

static uint32_t hash_of(const uint8_t *data, int64_t words) {
    uint64_t hash = 1;
    for (int64_t i = 0; i < words; i++) {
        hash = (hash ^ load(data + WORD * i)) * 0x9e3779b97f4a7c15u;
        hash ^= hash >> 32;
    }
    return (uint32_t)hash;
}

static uint8_t width_of(uint32_t value) {
    return value ? (uint8_t)(32 - __builtin_clz(value)) : 0;
}

static st_block pack_block(const int32_t *starts, const int32_t *ends, int count, uint8_t *data) {
    uint32_t gaps[ST_BLOCK_INTERVALS] = {0}, any_gap = 0, any_length = 0;
    for (int i = 1; i < count; i++)
        any_gap |= gaps[i] = (uint32_t)(starts[i] - ends[i - 1]);
    for (int i = 0; i < count; i++)
        any_length |= (uint32_t)(ends[i] - starts[i]);
    st_block block = {.start = starts[0],
                      .end = ends[count - 1],
                      .count = (uint16_t)count,
                      .gap_bits = width_of(any_gap),
                      .length_bits = width_of(any_length)};
    int bits = block.gap_bits + block.length_bits, used = 0;
    uint64_t word = 0;
    uint8_t *out = data;
    for (int i = 0; i < count; i++) {
        uint64_t pair = gaps[i] | (uint64_t)(ends[i] - starts[i]) << block.gap_bits;
        word |= pair << used;
        if ((used += bits) >= 64) {
            out = store(out, word);
            used -= 64;
            word = pair >> (bits - used);
        }
    }
    if (used)
        store(out, word);
    block.check = hash_of(data, block_words(&block));
    return block;
}

void st_pack(const st_regions *regions, int64_t contig_count, st_packed *out) {
    int64_t blocks = 0, words = 0;
    for (int64_t contig = 0; contig < contig_count; contig++) {
        out->offsets[contig] = blocks;
        int64_t stop = regions->offsets[contig + 1];
        for (int64_t row = regions->offsets[contig]; row < stop; row += ST_BLOCK_INTERVALS) {
            int count = stop - row < ST_BLOCK_INTERVALS ? (int)(stop - row) : ST_BLOCK_INTERVALS;
            st_block *block = &out->blocks[blocks++];
            *block = pack_block(regions->starts + row, regions->ends + row, count,
                                out->data + WORD * words);
            block->offset = (uint32_t)words;
            words += block_words(block);
        }
    }
    out->offsets[contig_count] = blocks;
    out->size = store(out->data + WORD * words, 0) - out->data;
}

static inline uint32_t bits_at(const uint8_t *data, uint32_t bit, uint32_t mask) {
    return (uint32_t)(load(data + bit / 8) >> bit % 8) & mask;
}

bool st_read_block(const st_packed *set, const st_block *block, int32_t *edges) {
    uint32_t count = block->count, gap_bits = block->gap_bits, length_bits = block->length_bits;
    if (count > ST_BLOCK_INTERVALS || gap_bits > MOST_BITS || length_bits > MOST_BITS ||
        block->offset + block_words(block) >= set->size / WORD)
        return false;
    const uint8_t *data = set->data + WORD * (int64_t)block->offset;
    uint32_t gap_mask = (1u << gap_bits) - 1, length_mask = (1u << length_bits) - 1;
    uint32_t at = (uint32_t)block->start;
    for (uint32_t i = 0, bit = 0; i < count; i++, bit += gap_bits + length_bits) {
        *edges++ = (int32_t)(at += bits_at(data, bit, gap_mask));
        *edges++ = (int32_t)(at += bits_at(data, bit + gap_bits, length_mask));
    }
    return at == (uint32_t)block->end && hash_of(data, block_words(block)) == block->check;
}

int st_unpack(const st_packed *set, int64_t block_count, int32_t *starts, int32_t *ends) {
    int32_t edges[2 * ST_BLOCK_INTERVALS];
    for (const st_block *block = set->blocks; block < set->blocks + block_count; block++) {
        if (!st_read_block(set, block, edges))
            return ST_DAMAGED_BLOCK;
        for (int i = 0; i < block->count; i++) {
            *starts++ = edges[2 * i];
            *ends++ = edges[2 * i + 1];
        }
    }
    return ST_OK;
}
