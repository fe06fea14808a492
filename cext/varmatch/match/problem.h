/* Some records of one block, as one mode sees them, and the matching found for them. */
#ifndef VM_PROBLEM_H
#define VM_PROBLEM_H

#include "match/batch.h"
#include "vcf/distance.h"

/* With VM_ALLELES_ONLY in a mode: a record gives one of its ALTs, not each. */
enum { ONE_ALT = 16 };

typedef struct {
    vm_edit edit; /* at its rightmost place */
    int32_t slack;
    int32_t variant;
    uint8_t dosage; /* as written */
    uint8_t copies; /* that the mode replays */
    bool movable;   /* its place can make a difference */
} vm_allele;

/* Which of its alleles a record puts on each haplotype, counted from 1, and how far left it sits.
 */
typedef struct {
    uint16_t alleles[VM_MAX_PLOIDY];
    uint16_t shifts[VM_MAX_PLOIDY];
} vm_reading;

typedef struct {
    vm_allele *alleles; /* distinct, and in order along the reference */
    int32_t allele_count;
    int32_t site;
    int64_t low, high;
    double score;
    uint8_t side;
    bool may_be_single; /* a haploid call may be on just the copy that a deletion leaves */
    bool preferred;     /* it wins a tie */

    bool clashes;   /* no reading replays it with all the records that it overlaps */
    vm_reading fit; /* unless it clashes, one that does */
    int32_t twin;   /* the identical variant of the other side */
    int32_t pairs;  /* its alleles that are in an assured pair */

    bool crowded; /* some of its readings or pairs are more than the search can hold */

    bool by_pairing; /* pairing decides its cluster, and not the search */
    vm_reading replayed;
    int32_t group; /* a site of the group, or NOBODY if unmatched */
    int32_t cluster;
    bool unproven;
} vm_variant;

/* Zero-initialise, reuse from block to block, and release with vm_free_problem. */
typedef struct {
    const vm_batch *batch;
    const char *contig;
    uint8_t mode;
    int haplotypes; /* the ploidy; in allele modes, the most ALTs that a record offers */
    /* In allele modes, each haplotype but the first serves only records with so many ALTs. */
    uint8_t least_alts[VM_MAX_PLOIDY];
    int64_t budget;
    ARRAY(vm_variant) variants; /* in site order */
    ARRAY(vm_allele) alleles;
    vm_ruler ruler;
} vm_problem;

static inline bool by_alleles(const vm_problem *problem) {
    return problem->mode & VM_ALLELES_ONLY;
}

/* Whether the variant has several ALTs that each match on their own. */
static inline bool offers_each_alt(const vm_problem *problem, const vm_variant *variant) {
    return by_alleles(problem) && !(problem->mode & ONE_ALT) && variant->allele_count > 1;
}

/* How many haplotypes the ALTs of a variant may use, if it offers each. */
static inline int offered_alts(const vm_problem *problem, const vm_variant *variant) {
    return offers_each_alt(problem, variant) ? MIN(variant->allele_count, VM_MAX_PLOIDY) : 0;
}

/* Whether pairing alone matches the variant, whatever the search finds. */
static inline bool is_assured(const vm_variant *variant) {
    return variant->twin != NOBODY || variant->pairs;
}

static inline bool is_stopped(const vm_problem *problem) {
    return vm_is_cancelled(problem->batch->options->cancel);
}

/* An allele's span covers all its places. */
static inline int64_t span_low(const vm_allele *allele) {
    return edit_low(&allele->edit) - 2 * allele->slack;
}

static inline int64_t span_high(const vm_allele *allele) {
    return edit_high(&allele->edit);
}

/* Where nothing else lies in an allele's span, one place stands for all. */
static inline int32_t furthest_shift(const vm_allele *allele) {
    return allele->movable ? allele->slack : 0;
}

static inline vm_variant *owner(const vm_problem *problem, const vm_allele *allele) {
    return &problem->variants.data[allele->variant];
}

static inline void put_allele(vm_reading *reading, int haplotype, const vm_variant *variant,
                              const vm_allele *allele, int64_t shift) {
    reading->alleles[haplotype] = (uint16_t)(allele - variant->alleles + 1);
    reading->shifts[haplotype] = (uint16_t)shift;
}

/* NULL if it is not replayed there. */
static inline const vm_allele *replayed_allele(const vm_variant *variant, int haplotype) {
    int number = variant->replayed.alleles[haplotype];
    return number ? &variant->alleles[number - 1] : NULL;
}

static inline const vm_site *variant_site(const vm_problem *problem, const vm_variant *variant) {
    return &problem->batch->sites.data[variant->site];
}

static inline vm_verdict *variant_verdict(const vm_problem *problem, const vm_variant *variant) {
    return site_verdict(problem->batch, variant_site(problem, variant));
}

/* Loads some of the batch's sites, which are listed in order. Passing records are preferred. */
MUST_CHECK vm_status vm_load_problem(vm_problem *problem, const int32_t *sites, size_t count,
                                     uint8_t mode);

/* Writes each loaded variant's edit distance into its verdict. */
MUST_CHECK vm_status vm_measure_distances(vm_problem *problem);

int vm_compare_edits(const vm_edit *a, const vm_edit *b);
void vm_free_problem(vm_problem *problem);

#endif
