/* The windows that some members of a bucket have at one lead. */
#ifndef ST_SIMILAR_GROUP_H
#define ST_SIMILAR_GROUP_H

#include "bucket.h"
#include "items.h"

/* The members are the values of `items`, and their windows are in bucket->windows. */
typedef struct {
    uint64_t *items;
    size_t count;
    int lead;
} window_group;

static inline uint32_t member_at(window_group group, size_t i) {
    return (uint32_t)item_value(group.items[i]);
}

static inline st_bases *window_of(const st_bucket *bucket, uint32_t member) {
    return bucket->windows + (size_t)member * bucket->window_words;
}

#endif
