/* The matcher: picks the subsets of truth and query that spell the same haplotypes. */
#ifndef VM_MATCH_H
#define VM_MATCH_H

#include "base.h"

/* A mode is a sum of these. With none, it is UGT. */
enum { VM_EDIT_COST = 1, VM_ALLELES_ONLY = 2, VM_TRUTH_FIRST = 4, VM_QUERY_FIRST = 8 };
enum { VM_MAX_MODES = 12 };

typedef struct {
    uint8_t modes[VM_MAX_MODES]; /* the first leads: it alone gives groups, kinds and phases */
    int32_t mode_count;
    int32_t ploidy; /* up to VM_MAX_PLOIDY, and that which the calls were read with */
    int32_t threads;
    int64_t budget;         /* search steps for each hard cluster */
    int32_t local_distance; /* a call of the other side this near makes a local match */
    uint8_t whole_ref;      /* records claim all of REF on all haplotypes, not only their edits */
    uint8_t vcfeval_rules;  /* one ALT a record, haploid is homozygous, and nothing is outbid */
    uint8_t subclones;      /* in allele modes, any ALT may have a haplotype to itself */
    uint8_t distances;      /* fill in edit distances even if no mode needs them */
    const int32_t *cancel;  /* another thread may set this to stop the work */
} vm_matcher;

/* The width that the replays of both sides need. */
int32_t vm_count_haplotypes(const vm_matcher *options, const vm_calls *truth,
                            const vm_calls *query);

/* Fills a verdict and a row of replays for every record. Each REF must lie inside its contig. */
int vm_match(const vm_matcher *options, const vm_sequences *sequences, const vm_calls *truth,
             const vm_calls *query, vm_verdict *truth_verdicts, vm_verdict *query_verdicts,
             const vm_replays *truth_replays, const vm_replays *query_replays);

#endif
