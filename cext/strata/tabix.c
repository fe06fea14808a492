#include "tabix.h"

enum { CHUNK_SIZE = 16 };

static int64_t little_endian(const uint8_t *data, int bytes) {
    uint64_t value = 0;
    while (bytes-- > 0)
        value = value << 8 | data[bytes];
    return (int64_t)value;
}

int64_t st_read_bins(const uint8_t *data, int64_t size, int64_t at, int32_t is_csi, st_bin *bins,
                     int64_t count) {
    int64_t head = is_csi ? 16 : 8;
    for (st_bin *bin = bins; bin < bins + count; bin++) {
        if (size - at < head)
            return 0;
        *bin = (st_bin){.number = little_endian(data + at, 4),
                        .floor = is_csi ? little_endian(data + at + 4, 8) : 0,
                        .chunks = little_endian(data + at + head - 4, 4),
                        .at = at + head};
        if (size - bin->at < CHUNK_SIZE * bin->chunks)
            return 0;
        bin->first = bin->chunks ? little_endian(data + bin->at, 8) : 0;
        at = bin->at + CHUNK_SIZE * bin->chunks;
    }
    return at;
}
