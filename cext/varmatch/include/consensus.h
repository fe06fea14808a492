/* Voting among call sets: which records a consensus holds, given the matching of every pair. */
#ifndef VM_CONSENSUS_H
#define VM_CONSENSUS_H

#include "output.h"

/* A set of inputs is a word with a bit for each. */
enum { VM_MAX_INPUTS = 64 };

enum {
    VM_SUPPORTED = 1,  /* enough inputs have it */
    VM_WRITTEN = 2,    /* and of their spellings, this one is chosen */
    VM_DISPUTED = 4,   /* it lies in a conflict */
    VM_SPANNED = 8,    /* it starts within the REF of another that is written; the caller sets it */
    VM_CONTESTED = 16, /* it won no vote, and meets another input's variant */
};

/* One record of one input. A variant is all the records that matches link to each other. */
typedef struct {
    uint64_t support; /* its own input, and those that match it */
    uint64_t voters;  /* the inputs that could have called here */
    uint64_t holders; /* in a variant's first record, the inputs that have records in it */
    int32_t contig;
    int32_t start, end; /* its reach: all that it changes, in any place within its repeat */
    int32_t variant;    /* the first record of it, once elected */
    int32_t last;       /* in that record, its last */
    int32_t locus;      /* the first of the records that were decided together with it */
    uint8_t input;
    uint8_t is_indel;
    uint8_t is_haploid;
    uint8_t clutter; /* grows with padding, room to move left, and alleles that say nothing */
    uint8_t state;
} vm_vote;

/* Starts a vote for each record of one input. `voters` is left to the caller. */
void vm_open_votes(const vm_calls *calls, const vm_shape *shapes, const vm_sequences *sequences,
                   int32_t input, vm_vote *votes);

/* One side of a matching, and where each of its records is among the votes. */
typedef struct {
    const vm_verdict *verdicts;
    const int32_t *places;
    int64_t count;
} vm_ballot;

/* Adds the matching of two inputs. The votes are those of all inputs, in order of contig and start,
 * and each began as a `variant` of its own. */
int vm_link_votes(const vm_ballot *first, const vm_ballot *second, vm_vote *votes);

typedef struct {
    const int32_t *ranks; /* of each input; the lower wins a tie */
    int32_t input_count;
    int32_t min_support; /* 0 for a majority of the voters */
    uint64_t preferred;  /* the input that wins a conflict, if any */
    int32_t near;        /* records this far apart may spell one indel in two ways */
} vm_election;

/* Gives every vote its state. */
int vm_elect(const vm_election *rules, vm_vote *votes, int64_t count);

typedef struct {
    const vm_calls *calls;
    const vm_vote *votes; /* one for each record */
    const vm_names *contigs;
    const vm_names *inputs;
} vm_consensus;

/* As vm_format_lines. A line's record is its first. */
int64_t vm_format_consensus(const vm_consensus *consensus, const vm_line *lines, int64_t count,
                            char *out, int64_t capacity, int64_t *offsets);

#endif
