/* Some records of one block, as one mode sees them, and the matching found for them. */
#ifndef VM_PROBLEM_H
#define VM_PROBLEM_H

#include "match/batch.h"
#include "vcf/align.h"

/* With VM_ALLELES_ONLY in a mode: a record gives one of its ALTs, not each. */
enum { ONE_ALT = 16 };

/* Likewise: the matching stands, and one more haplotype is sought for the ALTs that it left. */
enum { SPARE_ALTS = 32 };

/* A bit for each number of haplotypes that a record's one ALT may be on. */
enum { ONE_COPY = 1, TWO_COPIES = 2 };

typedef struct {
    vm_edit edit; /* at its rightmost place */
    int32_t slack;
    int32_t variant;
    bool movable; /* its place can make a difference */
    bool used;    /* the matching replays or pairs it */
} vm_allele;

/* The allele that a record puts on each haplotype, or NULL, and how far left it sits. */
typedef struct {
    const vm_allele *alleles[2];
    uint16_t shifts[2];
} vm_reading;

typedef struct {
    vm_allele *alleles; /* distinct, and in order along the reference */
    int32_t allele_count;
    int32_t site;
    int64_t low, high;
    double score;
    uint8_t side;
    uint8_t copies;
    bool homozygous; /* as written */
    bool preferred;  /* it wins a tie */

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
    int64_t budget;
    ARRAY(vm_variant) variants; /* in site order */
    ARRAY(vm_allele) alleles;
    vm_alignment scratch;
} vm_problem;

static inline bool by_alleles(const vm_problem *problem) {
    return problem->mode & VM_ALLELES_ONLY;
}

/* Whether the variant has several ALTs that each match on their own. */
static inline bool offers_each_alt(const vm_problem *problem, const vm_variant *variant) {
    return by_alleles(problem) && !(problem->mode & ONE_ALT) && variant->allele_count > 1;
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

static inline vm_variant *owner(const vm_problem *problem, const vm_allele *allele) {
    return &problem->variants.data[allele->variant];
}

static inline void mark_used(vm_problem *problem, const vm_allele *allele) {
    problem->alleles.data[allele - problem->alleles.data].used = true;
}

/* Two haplotypes had no room for it. */
static inline bool is_spare(const vm_problem *problem, const vm_allele *allele) {
    const vm_variant *variant = owner(problem, allele);
    return offers_each_alt(problem, variant) && variant->allele_count > 2 && !allele->used;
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
