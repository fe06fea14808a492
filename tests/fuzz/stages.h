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
    vm_fault fault;
    int64_t text_length, line_count, skipped;
} call_set;

/* The records before any fault, sorted, whatever contig they name. */
call_set tokenize(const vm_tokenizer *options, vm_text input);

/* Those of them that fit the reference, described. */
call_set read_calls(const vm_tokenizer *options, vm_text input, const vm_sequences *reference);
void free_calls(call_set *set);

int match_calls(const vm_matcher *options, const vm_sequences *reference, call_set sides[2]);
bool same_verdicts(const vm_verdict *a, const vm_verdict *b, int64_t count);

/* Writes and indexes the annotated VCF, and checks that it reads back as the same verdicts. */
void check_round_trip(const call_set sides[2], const vm_sequences *reference, bool alleles_only);

#endif
