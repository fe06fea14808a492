/* Collapses identical windows, and splits the rest by the pigeonhole rule until few pairs remain.
 */
#include "windows.h"

#include <stdlib.h>
#include <string.h>

#include "consensus.h"

/* So many loose windows, for each part of a split, are cheaper to compare than to split again. */
enum { FEW_LOOSE = 6 };

static inline bool within(const st_bases *a, const st_bases *b, int words, int distance) {
    for (int word = 0; word < words && distance >= 0; word++) {
        distance -= count_bits(mismatches(a[word], b[word]));
    }
    return distance >= 0;
}

/* A covered window lies inside its member's region already, so it can only connect families. */
static inline bool covered(const st_bucket *bucket, uint32_t member, int lead) {
    return bucket->members[member].first_lead <= lead && lead <= bucket->members[member].last_lead;
}

static void connect(st_bucket *bucket, uint32_t a, uint32_t b, int lead) {
    if (!covered(bucket, a, lead) || !covered(bucket, b, lead) ||
        root_of(bucket, a) != root_of(bucket, b)) {
        st_bucket_compare(bucket, a, b);
    }
}

/* The component that holds most of the covered windows, if one does: a majority vote. */
static uint32_t main_component(st_bucket *bucket, window_group group) {
    uint32_t leader = 0;
    size_t margin = 0;
    for (size_t i = 0; i < group.count; i++) {
        if (covered(bucket, member_at(group, i), group.lead)) {
            uint32_t root = root_of(bucket, member_at(group, i));
            leader = margin ? leader : root;
            margin = root == leader ? margin + 1 : margin - 1;
        }
    }
    return leader;
}

/* Covered windows of one component have nothing to learn from each other. Moves the others, the
 * loose windows, to the front and returns their number. */
static size_t gather_loose(st_bucket *bucket, window_group group) {
    uint32_t main_root = main_component(bucket, group);
    size_t loose = 0;
    for (size_t i = 0; i < group.count; i++) {
        uint32_t member = member_at(group, i);
        if (!covered(bucket, member, group.lead) || root_of(bucket, member) != main_root) {
            group.items[i] = group.items[loose];
            group.items[loose++] = member;
        }
    }
    return loose;
}

static void compare_loose(st_bucket *bucket, window_group group, size_t loose) {
    const int words = bucket->window_words, distance = bucket->search->distance;
    for (size_t i = 0; i < loose && !*bucket->stop; i++) {
        const st_bases *window = window_of(bucket, member_at(group, i));
        for (size_t j = i + 1; j < group.count; j++) {
            if (within(window, window_of(bucket, member_at(group, j)), words, distance)) {
                connect(bucket, member_at(group, i), member_at(group, j), group.lead);
            }
        }
    }
}

/* Finds the columns in which the windows do not all agree, and returns their number. */
static int varying_columns(const st_bucket *bucket, window_group group, uint64_t *columns) {
    const st_bases *first = window_of(bucket, member_at(group, 0));
    int count = 0;
    for (int word = 0; word < bucket->window_words; word++) {
        uint64_t bits = 0;
        for (size_t i = 1; i < group.count; i++) {
            bits |= mismatches(first[word], window_of(bucket, member_at(group, i))[word]);
        }
        columns[word] = bits;
        count += count_bits(bits);
    }
    return count;
}

/* Moves one in every `step` of the columns to `part`. Dealing them out like cards gives each part
 * a share of the most variable stretch, such as the unique flank of a repeat. */
static void take_columns(uint64_t *columns, int words, int step, uint64_t *part) {
    for (int word = 0, skip = 0; word < words; word++) {
        part[word] = 0;
        for (uint64_t bits = columns[word]; bits; bits &= bits - 1) {
            part[word] |= skip ? 0 : bits & -bits;
            skip = skip ? skip - 1 : step - 1;
        }
        columns[word] ^= part[word];
    }
}

static void sort_by_columns(st_bucket *bucket, window_group group, const uint64_t *columns,
                            uint64_t salt) {
    for (size_t i = 0; i < group.count; i++) {
        const st_bases *window = window_of(bucket, member_at(group, i));
        uint64_t hash = scramble(salt);
        for (int word = 0; word < bucket->window_words; word++) {
            hash = columns[word] ? hash_bases(hash, window[word], columns[word]) : hash;
        }
        group.items[i] = make_item(hash, member_at(group, i));
    }
    st_similar_sort(group.items, group.count, bucket->spare);
}

/* Connects identical windows and keeps one of each, all under one key. Returns how many are kept.
 */
static size_t collapse(st_bucket *bucket, window_group group) {
    uint64_t every_column[MAX_WINDOW_WORDS];
    memset(every_column, 0xff, sizeof every_column);
    sort_by_columns(bucket, group, every_column, 0);
    group.items[0] = member_at(group, 0);
    size_t kept = 1;
    for (size_t i = 1; i < group.count; i++) {
        uint32_t member = member_at(group, i), previous = member_at(group, kept - 1);
        if (within(window_of(bucket, member), window_of(bucket, previous), bucket->window_words,
                   0)) {
            connect(bucket, previous, member, group.lead);
        } else {
            group.items[kept++] = member;
        }
    }
    return kept;
}

/* Finishes the group if a few comparisons do, and says whether it did. */
static bool settle(st_bucket *bucket, window_group group) {
    size_t loose = gather_loose(bucket, group);
    if (loose > FEW_LOOSE * ((size_t)bucket->search->distance + 1)) {
        return *bucket->stop;
    }
    compare_loose(bucket, group, loose);
    return true;
}

static void search_runs(st_bucket *bucket, window_group sorted, int depth);

/* Two windows within the distance agree on one of any distance + 1 disjoint sets of columns.
 * Each depth hashes differently, so windows that share a key by chance part at the next. */
static void split_by_columns(st_bucket *bucket, window_group group, int depth) {
    uint64_t columns[MAX_WINDOW_WORDS], part[MAX_WINDOW_WORDS];
    if (varying_columns(bucket, group, columns) <= bucket->search->distance) {
        compare_loose(bucket, group, 1);
        return;
    }
    for (int parts = bucket->search->distance + 1; parts > 0 && !*bucket->stop; parts--) {
        take_columns(columns, bucket->window_words, parts, part);
        sort_by_columns(bucket, group, part, depth);
        search_runs(bucket, group, depth + 1);
    }
}

static void swap_items(uint64_t *items, size_t a, size_t b) {
    uint64_t item = items[a];
    items[a] = items[b];
    items[b] = item;
}

/* Splits a group that lies close around a consensus. Returns false, having done nothing, if the
 * group is of another shape or memory is short. */
static bool split_by_changes(st_bucket *bucket, window_group group, int depth) {
    const int distance = bucket->search->distance;
    st_bases consensus[MAX_WINDOW_WORDS];
    if (!st_consensus_find(bucket, group, consensus)) {
        return false;
    }
    size_t room = group.count * (distance + 1);
    window_group changed = {malloc(2 * room * sizeof(uint64_t)), 0, group.lead};
    if (!changed.items) {
        return false;
    }
    /* The near windows gather at the front, led by the nearest: it often connects them all. */
    window_group near = {group.items, 0, group.lead};
    int fewest = distance + 1;
    for (size_t i = 0; i < group.count; i++) {
        int count = st_consensus_list_changes(bucket, member_at(group, i), consensus,
                                              changed.items + changed.count);
        changed.count += count;
        if (count <= distance) {
            swap_items(group.items, i, near.count++);
        }
        if (count < fewest) {
            swap_items(group.items, 0, near.count - 1);
            fewest = count;
        }
    }
    if (near.count > 1) {
        compare_loose(bucket, near, 1);
        if (!settle(bucket, near)) {
            split_by_columns(bucket, near, depth);
        }
    }
    st_similar_sort(changed.items, changed.count, changed.items + room);
    search_runs(bucket, changed, depth + 1);
    free(changed.items);
    return true;
}

/* Searches each run of items with one key. */
static void search_runs(st_bucket *bucket, window_group sorted, int depth) {
    for (size_t start = 0, end; start < sorted.count; start = end) {
        end = group_end(sorted.items, start, sorted.count);
        window_group group = {sorted.items + start, end - start, sorted.lead};
        if (group.count > 1 && !settle(bucket, group) && !split_by_changes(bucket, group, depth)) {
            split_by_columns(bucket, group, depth);
        }
    }
}

void st_windows_search(st_bucket *bucket, window_group group) {
    if (!settle(bucket, group)) {
        group.count = collapse(bucket, group);
        search_runs(bucket, group, 1);
    }
}
