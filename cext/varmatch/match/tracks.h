/* One haplotype of a partial matching: how far truth and query have got, and what one has spelt
 * that the other has yet to. All haplotypes of every search state draw on one set of tracks, so
 * the work on strings is done once for each track and not for each state. */
#ifndef VM_TRACKS_H
#define VM_TRACKS_H

#include "match/events.h"
#include "util/table.h"

/* Track 0 of every layer is the one with both sides level and equal. */
enum { IN_SYNC = 0, DEAD = -1, UNEXPLORED = -2 };

typedef struct {
    int64_t free_from[2]; /* each side's first place that no edit has taken, as in edit_low */
    size_t overhang;      /* in the layer's text */
    size_t length;
    int32_t next[2]; /* the track after leaving out, or replaying, the current event */
    uint8_t ahead;   /* the side that spelt the overhang */
    bool viable;
} vm_track;

typedef struct {
    ARRAY(vm_track) tracks;
    ARRAY(char) text;
} vm_track_layer;

enum { VISITS = 2048 };

/* Zero-initialise, and release with vm_free_tracks. */
typedef struct {
    const char *contig;
    const vm_event *event, *end; /* the current one, and the marker after the last */
    vm_track_layer now, next;
    vm_table index; /* of `next` */
    ARRAY(char) spelt[2];
    int64_t work;
    int64_t hurry_from; /* past so much work the look-ahead is short, to keep the sweep linear */
    struct {
        uint64_t search;
        const vm_event *event;
        size_t offset;
    } visits[VISITS]; /* where the look-ahead has failed before */
    uint64_t search;
} vm_tracks;

/* How much longer the haplotype of the side that is ahead will be, if neither changes again. */
static inline int64_t track_lead(const vm_track *track) {
    return (int64_t)track->length - track->free_from[track->ahead] / 2 +
           track->free_from[!track->ahead] / 2;
}

/* Starts in sync before `first`. */
MUST_CHECK vm_status vm_start_tracks(vm_tracks *tracks, const char *contig, const vm_event *first,
                                     const vm_event *end);

/* Makes the layer that vm_follow_track built the current one, before the next event. */
MUST_CHECK vm_status vm_advance_tracks(vm_tracks *tracks);

/* Takes *track past the current event. It becomes DEAD if the two sides can no longer agree. */
MUST_CHECK vm_status vm_follow_track(vm_tracks *tracks, int32_t *track, bool replay);

void vm_free_tracks(vm_tracks *tracks);

#endif
