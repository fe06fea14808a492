#ifndef ST_SIMILAR_CONSENSUS_H
#define ST_SIMILAR_CONSENSUS_H

#include "group.h"

/* Estimates the group's consensus, and says whether the windows lie close around it. */
bool st_consensus_find(const st_bucket *bucket, window_group group, st_bases *consensus);

/* Lists a member under each of its first distance + 1 changes, and returns their number. */
int st_consensus_list_changes(const st_bucket *bucket, uint32_t member, const st_bases *consensus,
                              uint64_t *items);

#endif
