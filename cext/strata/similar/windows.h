/* Finding the similar pairs among the windows that some members of a bucket have at one lead. */
#ifndef ST_SIMILAR_WINDOWS_H
#define ST_SIMILAR_WINDOWS_H

#include "group.h"

/* Connects the group as all of its pairs would, and overwrites its items. */
void st_windows_search(st_bucket *bucket, window_group group);

#endif
