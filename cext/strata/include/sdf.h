/* The bases of an RTG SDF, whose codes are N=0, A=1, C=2, G=3 and T=4. */
#ifndef ST_SDF_H
#define ST_SDF_H

#include "base.h"

enum { ST_SDF_BLOCK_BASES = 64, ST_SDF_BLOCK_BYTES = 24 };

/* A block is three big-endian words, one for each bit of its 64 codes, the highest bit's first.
 * Writes a byte for each code. */
void st_sdf_unpack(const uint8_t *blocks, int64_t count, uint8_t *codes);

/* Writes each code's letter. Returns the highest code, which is over 4 only in a damaged file. */
int32_t st_sdf_letters(const uint8_t *codes, int64_t count, uint8_t *bases);

#endif
