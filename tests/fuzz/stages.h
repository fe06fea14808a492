/* The C stages of a comparison on one contig, with buffers of the sizes that Python gives them. */
#ifndef STAGES_H
#define STAGES_H

#include "describe.h"
#include "harness.h"
#include "match.h"
#include "output.h"
#include "tokenize.h"
#include "util/text.h"

typedef struct {
    vm_calls calls;
    vm_shape *shapes;
    vm_verdict *verdicts;
    vm_replays replays;
    int ploidy;
    vm_fault fault;
    int64_t text_length, line_count, skipped;
} call_set;

/* The records before any fault, sorted, whatever contig they name. Here and in match_calls, a
 * ploidy that is not given is 2. */
call_set tokenize(const vm_tokenizer *options, vm_text input);

/* Those of them that fit the reference, described. */
call_set read_calls(const vm_tokenizer *options, vm_text input, const vm_sequences *reference);
void free_calls(call_set *set);

/* The same calls, with room for verdicts and replays of their own. */
call_set with_new_verdicts(call_set set);
void free_verdicts(call_set *set);

/* What a record has on a haplotype, of any number. */
vm_replay replay_of(const call_set *set, int64_t record, int haplotype);

int match_calls(const vm_matcher *options, const vm_sequences *reference, call_set sides[2]);
bool same_verdicts(const call_set *a, const call_set *b);

/* Writes and indexes the annotated VCF, and checks that it reads back as the same verdicts. */
void check_round_trip(const call_set sides[2], const vm_sequences *reference, bool alleles_only);

#endif
