/* A separator is a gap between records that ends a block, and whose bases do not recur nearby.
 * The first is judged from the records given. The second stands in for those before: haplotypes
 * that cross a gap some bases apart spell it twice, that far apart. */
#include "separators.h"
#include "match/blocks.h"

enum { PROBES = 4, PROBE_LENGTH = 24, MOST_TRIES = 16 };

static bool recurs(const vm_search *search, int64_t position) {
    const char *probe = search->bases + (position - search->origin);
    const char *at = probe - MIN(position - search->origin, VM_SEPARATOR_REACH);
    const char *last = probe + MIN(search->end - PROBE_LENGTH - position, VM_SEPARATOR_REACH);
    for (; at <= last; at++)
        if (memcmp(at, probe, 8) == 0 && at != probe && memcmp(at, probe, PROBE_LENGTH) == 0)
            return true;
    return false;
}

static bool is_unique(const vm_search *search, int64_t start, int64_t end) {
    for (int probe = 0; probe < PROBES; probe++)
        if (recurs(search, start + (end - PROBE_LENGTH - start) * probe / (PROBES - 1)))
            return false;
    return true;
}

/* Tries stretches of a gap from *next on. A failure moves that far on, which bounds the work. */
static int64_t find_unique(const vm_search *search, int64_t start, int64_t end, int64_t *next) {
    int64_t width = MAX(search->clearance, PROBE_LENGTH);
    for (start = MAX(start, *next); start + width <= end; start = *next) {
        if (is_unique(search, start, start + width))
            return start + width / 2;
        *next = start + 1 + (search->to - search->from) / MOST_TRIES;
    }
    return 0;
}

int64_t vm_find_separator(const vm_search *search, const vm_footprint *footprints, int64_t count) {
    int64_t start = search->origin, lead = 0, next = search->from;
    int64_t label = 0; /* a pile's groups are numbered past its position, and must stay unique */
    for (int64_t i = 0; i <= count; i++) {
        int64_t end = i < count ? MIN(footprints[i].start, search->to) : search->to;
        if (start < end &&
            vm_separates(search->bases + (start - search->origin), end - start, lead)) {
            int64_t found = find_unique(search, MAX(start, label), end, &next);
            if (found)
                return found;
            lead = 0;
        }
        if (i < count) {
            start = MAX(start, footprints[i].end);
            label = MAX(label, start) + 1;
            lead += footprints[i].lead;
        }
    }
    return 0;
}
