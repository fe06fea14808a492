/* Reading one block. */
#ifndef ST_BLOCK_H
#define ST_BLOCK_H

#include <stdbool.h>

#include "packed.h"

static inline int64_t block_words(const st_block *block) {
    return (block->count * (block->gap_bits + block->length_bits) + 63) / 64;
}

/* Writes the start and the end of each interval in turn. False if the block is damaged. */
bool st_read_block(const st_packed *set, const st_block *block, int32_t *edges);

#endif
