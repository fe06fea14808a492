/* Any bytes as intervals and extents: packed, unpacked, marked against a plain search, and damaged.
 * The first two bytes choose the scale, how often the intervals repeat, and the damage. */
#include "packed.h"
#include "harness.h"

enum { MOST = 600, ROW = 4 };

typedef struct {
    int32_t starts[MOST], ends[MOST];
    uint8_t needs_cover[MOST];
    int64_t count;
} spans;

static void make_intervals(spans *own, const uint8_t *data, size_t size, int shift, int copies) {
    int64_t at = 0;
    for (size_t i = 0; i < size / ROW * (size_t)copies && own->count < MOST; i++) {
        const uint8_t *row = data + i % (size / ROW) * ROW;
        int64_t start = at + ((int64_t)row[0] << shift) + (i > 0);
        if ((at = start + ((int64_t)row[1] << shift) + 1) > INT32_MAX)
            return;
        own->starts[own->count] = (int32_t)start;
        own->ends[own->count++] = (int32_t)at;
    }
}

/* Around the intervals' edges, in any order, and some without bases. */
static void make_extents(spans *own, const spans *set, const uint8_t *data, size_t size) {
    for (; size >= ROW && own->count < MOST; data += ROW, size -= ROW, own->count++) {
        int64_t near = (data[2] | data[0] << 8) % set->count;
        int64_t start = (data[3] & 1 ? set->ends : set->starts)[near] - (data[3] >> 1 & 3);
        int64_t end = start + (data[3] >> 3 & 7) * (data[3] & 64 ? 100 : 1);
        own->starts[own->count] = (int32_t)start;
        own->ends[own->count] = end > INT32_MAX ? INT32_MAX : (int32_t)end;
        own->needs_cover[own->count] = data[3] >> 7;
    }
}

static bool is_inside(const spans *set, const spans *extents, int64_t row) {
    int32_t start = extents->starts[row] < 0 ? 0 : extents->starts[row], end = extents->ends[row];
    for (int64_t i = 0; i < set->count && start < end; i++)
        if (set->starts[i] < end && start < set->ends[i])
            return !extents->needs_cover[row] || (set->starts[i] <= start && end <= set->ends[i]);
    return false;
}

static int mark(const st_packed *packed, const spans *own, uint64_t *masks) {
    st_extents extents = {(const int64_t[]){0, own->count}, 1, own->starts, own->ends,
                          own->needs_cover};
    st_marking marking = {&packed, 1, (const int32_t[]){0}, masks, .words = 1};
    return st_mark(&extents, &marking);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (size < 2 + ROW)
        return 0;
    spans set = {0}, extents = {0}, again;
    make_intervals(&set, data + 2, size - 2, data[0] % 24, 1 + data[0] / 24);
    if (!set.count)
        return 0;
    make_extents(&extents, &set, data + 2, size - 2);
    size_t count = (size_t)set.count, blocks = (count - 1) / ST_BLOCK_INTERVALS + 1;
    uint8_t *room = allocate(count + 1, 8);
    st_packed packed = {(int64_t[]){0, 0}, allocate(blocks, sizeof(st_block)), room, 0};
    st_pack(&(st_regions){(int64_t[]){0, set.count}, set.starts, set.ends}, 1, &packed);
    packed.data = duplicate(room, (size_t)packed.size);
    CHECK(st_unpack(&packed, (int64_t)blocks, again.starts, again.ends) == ST_OK);
    CHECK(!memcmp(again.starts, set.starts, 4 * count) && !memcmp(again.ends, set.ends, 4 * count));
    uint64_t masks[MOST] = {0};
    fail_allocation(data[1] < 6 ? data[1] : 0);
    int status = mark(&packed, &extents, masks);
    CHECK(status == (allocation_failed() ? ST_NO_MEMORY : ST_OK));
    for (int64_t row = 0; status == ST_OK && row < extents.count; row++)
        CHECK(masks[row] == is_inside(&set, &extents, row));
    fail_allocation(0);
    packed.data[data[1] % (packed.size - 8)] ^= 1 << data[1] % 8;
    CHECK(st_unpack(&packed, (int64_t)blocks, again.starts, again.ends) == ST_DAMAGED_BLOCK);
    ((uint8_t *)packed.blocks)[data[1] % (blocks * sizeof(st_block))] = data[2];
    mark(&packed, &extents, masks);
    free(room);
    free(packed.data);
    free(packed.blocks);
    return 0;
}
