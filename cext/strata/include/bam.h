/* Picks from a sorted BAM the records that overlap a region, looking only at where each lies. */
#ifndef ST_BAM_H
#define ST_BAM_H

#include "bgzf.h"

typedef struct {
    int32_t contig;
    int64_t earliest; /* to meet a record that starts before this is to give up */
    int64_t start, end;
    /* A virtual offset of a record, before which none reaches `start`. It is moved up. */
    uint64_t offset;
    int64_t count, size; /* of the records that were kept */
} st_bam_region;

/* Leaves the records at the start of `text`, with 0 as their own and their mates' contig. Returns
 * 1, or 0 on giving up, which it also does for want of `room` and at anything malformed. */
int st_bam_sift(const st_libdeflate *library, int descriptor, st_bam_region *region, uint8_t *text,
                int64_t room);

#endif
