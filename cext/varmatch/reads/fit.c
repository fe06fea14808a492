/* Myers' bit-vector edit distance, in strips of 64 rows, with free ends on the haplotype. */
#include "reads.h"

#include "output/names.h"

enum { STRIP = 64 };

/* `matches` has a bit for each of the strip's rows that holds a letter. `steps` holds how each
 * column differs from the one before it: in the row above the strip on entry, and in its last on
 * return. */
static void cross_strip(const uint64_t *matches, size_t last, vm_text haplotype, int8_t *steps) {
    uint64_t rises = UINT64_MAX, falls = 0; /* down the column in hand */
    for (size_t column = 0; column < haplotype.length; column++) {
        uint64_t match = matches[(uint8_t)haplotype.start[column]];
        uint64_t top_gains = steps[column] > 0, top_loses = steps[column] < 0;
        uint64_t free_down = match | falls, seeds = match | top_loses;
        uint64_t free_across = (((seeds & rises) + rises) ^ rises) | seeds;
        uint64_t gains = falls | ~(free_across | rises), loses = rises & free_across;
        steps[column] = (int8_t)((int)(gains >> last & 1) - (int)(loses >> last & 1));
        gains = gains << 1 | top_gains;
        loses = loses << 1 | top_loses;
        rises = loses | ~(free_down | gains);
        falls = gains & free_down;
    }
}

/* `steps` has room for all the haplotypes, side by side. */
static void fit(vm_text piece, const vm_names *haplotypes, int8_t *steps, int32_t *distances) {
    const int32_t count = haplotypes->count;
    memset(steps, 0, (size_t)haplotypes->offsets[count]);
    for (size_t first = 0; first < piece.length; first += STRIP) {
        uint64_t matches[256] = {0};
        size_t rows = MIN(piece.length - first, STRIP);
        for (size_t row = 0; row < rows; row++)
            matches[(uint8_t)piece.start[first + row]] |= UINT64_C(1) << row;
        matches['N'] = 0;
        for (int32_t i = 0; i < count; i++)
            cross_strip(matches, rows - 1, name_at(haplotypes, i), steps + haplotypes->offsets[i]);
    }
    for (int32_t i = 0; i < count; i++) {
        int32_t distance = (int32_t)piece.length, least = distance;
        for (int64_t at = haplotypes->offsets[i]; at < haplotypes->offsets[i + 1]; at++) {
            distance += steps[at];
            least = MIN(least, distance);
        }
        distances[i] = least;
    }
}

int vm_fit_pieces(const vm_names *pieces, const vm_names *haplotypes, int32_t *distances) {
    int8_t *steps = malloc((size_t)haplotypes->offsets[haplotypes->count] + 1);
    if (!steps)
        return VM_NO_MEMORY;
    for (int32_t piece = 0; piece < pieces->count; piece++, distances += haplotypes->count)
        fit(name_at(pieces, piece), haplotypes, steps, distances);
    free(steps);
    return VM_OK;
}
