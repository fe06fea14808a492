/* How windows differ from their consensus, by which a group of them can be split.
 *
 * Young copies of a repeat mostly agree on any set of columns, so splitting by columns barely
 * shrinks their group. Their changes from the consensus are rare, though. Two windows within the
 * distance either share a change, and then the first that they share is among the first
 * distance + 1 of each; or share none, and then both are within the distance of the consensus. */
#include "consensus.h"

enum { SAMPLES = 27 };

static const st_bases *sample(const st_bucket *bucket, window_group group, int index) {
    return window_of(bucket, member_at(group, group.count * index / SAMPLES));
}

static uint64_t majority(uint64_t a, uint64_t b, uint64_t c) {
    return (a & b) | (c & (a | b));
}

/* Votes in threes. A poor estimate costs time but loses no pair. */
static void estimate_consensus(const st_bucket *bucket, window_group group, st_bases *consensus) {
    for (int word = 0; word < bucket->window_words; word++) {
        st_bases votes[SAMPLES];
        for (int i = 0; i < SAMPLES; i++) {
            votes[i] = sample(bucket, group, i)[word];
        }
        for (int left = SAMPLES / 3; left > 0; left /= 3) {
            for (int i = 0; i < left; i++) {
                st_bases a = votes[i], b = votes[i + left], c = votes[i + 2 * left];
                votes[i] =
                    (st_bases){majority(a.high, b.high, c.high), majority(a.low, b.low, c.low)};
            }
        }
        consensus[word] = votes[0];
    }
}

/* Beyond about two changes for each part, sets of columns tell windows apart better. */
bool st_consensus_find(const st_bucket *bucket, window_group group, st_bases *consensus) {
    estimate_consensus(bucket, group, consensus);
    int changes = 0;
    for (int i = 0; i < SAMPLES; i++) {
        for (int word = 0; word < bucket->window_words; word++) {
            changes += count_bits(mismatches(sample(bucket, group, i)[word], consensus[word]));
        }
    }
    return changes <= SAMPLES * 2 * (bucket->search->distance + 1);
}

int st_consensus_list_changes(const st_bucket *bucket, uint32_t member, const st_bases *consensus,
                              uint64_t *items) {
    const st_bases *window = window_of(bucket, member);
    int count = 0;
    for (int word = 0; word < bucket->window_words; word++) {
        uint64_t bits = mismatches(window[word], consensus[word]);
        for (; bits && count <= bucket->search->distance; bits &= bits - 1) {
            int bit = __builtin_ctzll(bits);
            uint64_t base = (window[word].high >> bit & 1) << 1 | (window[word].low >> bit & 1);
            uint64_t change = (uint64_t)(word * WORD + bit) << 2 | base;
            items[count++] = make_item(change << VALUE_BITS, member);
        }
    }
    return count;
}
