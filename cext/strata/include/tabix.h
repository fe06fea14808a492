/* The bins of one contig in a .tbi, .csi or .bai. */
#ifndef ST_TABIX_H
#define ST_TABIX_H

#include "base.h"

typedef struct {
    int64_t number;
    int64_t floor;  /* in a .csi: no record before this virtual offset reaches the bin */
    int64_t chunks; /* how many it has */
    int64_t first;  /* the virtual offset at which the first of them begins */
    int64_t at;     /* where they are listed in the data */
} st_bin;

/* Reads `count` bins from `at` on. Returns where they end, or 0 if the data ends first. */
int64_t st_read_bins(const uint8_t *data, int64_t size, int64_t at, int32_t is_csi, st_bin *bins,
                     int64_t count);

#endif
