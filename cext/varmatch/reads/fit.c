/* Myers' bit-vector edit distance, in strips of 64 rows, with free ends on the haplotype. */
#include "reads.h"

#include "output/names.h"

enum { STRIP = 64 };

/* `steps` holds how each column differs from the one before it: in the row above the strip on
 * entry, and in the strip's last row on return. */
static void cross_strip(vm_text strip, vm_text haplotype, int8_t *steps) {
    uint64_t matches[256] = {0};
    for (size_t row = 0; row < strip.length; row++)
        if (memchr("ACGT", strip.start[row], 4))
            matches[(uint8_t)strip.start[row]] |= UINT64_C(1) << row;
    uint64_t rises = UINT64_MAX, falls = 0; /* down the column in hand */
    size_t last = strip.length - 1;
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

static int32_t fit(vm_text piece, vm_text haplotype, int8_t *steps) {
    memset(steps, 0, haplotype.length);
    for (size_t at = 0; at < piece.length; at += STRIP)
        cross_strip((vm_text){piece.start + at, MIN(piece.length - at, STRIP)}, haplotype, steps);
    int32_t distance = (int32_t)piece.length, least = distance;
    for (size_t column = 0; column < haplotype.length; column++) {
        distance += steps[column];
        least = MIN(least, distance);
    }
    return least;
}

int vm_fit_pieces(const vm_names *pieces, const vm_names *haplotypes, int32_t *distances) {
    int8_t *steps = malloc((size_t)haplotypes->offsets[haplotypes->count] + 1);
    if (!steps)
        return VM_NO_MEMORY;
    for (int32_t piece = 0; piece < pieces->count; piece++)
        for (int32_t haplotype = 0; haplotype < haplotypes->count; haplotype++)
            *distances++ = fit(name_at(pieces, piece), name_at(haplotypes, haplotype), steps);
    free(steps);
    return VM_OK;
}
