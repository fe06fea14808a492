/* Region sets in blocks of packed bits, and which of many such sets some extents lie in. */
#ifndef ST_PACKED_H
#define ST_PACKED_H

#include "regions.h"

enum { ST_BLOCK_INTERVALS = 128, ST_DAMAGED_BLOCK = -20 };

/* Consecutive intervals of one contig. Its data is the gap before each, and then its length. */
typedef struct {
    int32_t start, end; /* of the first and of the last */
    uint32_t offset;    /* of its data, in words of 8 bytes */
    uint32_t check;     /* a hash of its data, which is compared whenever that is read */
    uint16_t count;
    uint8_t gap_bits, length_bits;
} st_block;

/* Contig c holds the blocks from offsets[c] up to offsets[c + 1]. */
typedef struct {
    int64_t *offsets;
    st_block *blocks;
    uint8_t *data;
    int64_t size; /* of the data in bytes, with a spare word at its end */
} st_packed;

/* `out` has room for the blocks, and for a word of data for each interval and one more. */
void st_pack(const st_regions *regions, int64_t contig_count, st_packed *out);

/* Writes the intervals of all blocks. Returns ST_OK or ST_DAMAGED_BLOCK. */
int st_unpack(const st_packed *set, int64_t block_count, int32_t *starts, int32_t *ends);

/* Those of contig i are the rows from bounds[i] up to bounds[i + 1]. They may come in any order,
 * but are quickest if they nearly ascend. */
typedef struct {
    const int64_t *bounds;
    int32_t contig_count;
    const int32_t *starts, *ends;
    const uint8_t *needs_cover; /* whether it is in a set only if all of its bases are */
} st_extents;

typedef struct {
    const st_packed *const *sets; /* one for each column of the masks */
    int32_t set_count;
    const int32_t *slots; /* [contig of the extents][set]: the set's own contig, or -1 */
    uint64_t *masks;      /* `words` for each extent */
    int32_t words;
    int32_t damaged;    /* after ST_DAMAGED_BLOCK: in which set */
    int64_t bytes_read; /* of the sets' data */
} st_marking;

/* Sets each extent's bit for every set that holds any of its bases. Only blocks that span some
 * extent are read. Returns a status, or ST_DAMAGED_BLOCK with only some of the bits set. */
int st_mark(const st_extents *extents, st_marking *marking);

#endif
