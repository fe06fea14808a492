#include "sdf.h"

#include <string.h>

void st_sdf_unpack(const uint8_t *blocks, int64_t count, uint8_t *codes) {
    uint64_t spread[256]; /* The eight bits of a byte, as eight bytes. */
    for (int byte = 0; byte < 256; byte++) {
        uint8_t bits[8];
        for (int i = 0; i < 8; i++)
            bits[i] = byte >> i & 1;
        memcpy(&spread[byte], bits, sizeof bits);
    }
    for (; count > 0; count--, blocks += ST_SDF_BLOCK_BYTES) {
        for (int i = 7; i >= 0; i--, codes += 8) {
            uint64_t eight =
                spread[blocks[i]] << 2 | spread[blocks[8 + i]] << 1 | spread[blocks[16 + i]];
            memcpy(codes, &eight, sizeof eight);
        }
    }
}

int32_t st_sdf_letters(const uint8_t *codes, int64_t count, uint8_t *bases) {
    uint8_t highest = 0;
    for (int64_t i = 0; i < count; i++) { /* Written for the compiler to vectorize. */
        uint8_t code = codes[i];
        highest = code > highest ? code : highest;
        bases[i] = (uint8_t)((-(code == 0) & 'N') | (-(code == 1) & 'A') | (-(code == 2) & 'C') |
                             (-(code == 3) & 'G') | (-(code == 4) & 'T'));
    }
    return highest;
}
