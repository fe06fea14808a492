/* Every sample's genotype in whole VCF lines, and the counts of `stats`. */
#ifndef VM_STATS_H
#define VM_STATS_H

#include "count.h"
#include "scan.h"

/* What is counted for a sample. The vm_variant_types come first. */
typedef enum {
    VM_STAT_REFERENCE = 8,
    VM_STAT_MISSING,
    VM_STAT_FILTERED,
    VM_STAT_HET,
    VM_STAT_HETALT,
    VM_STAT_HOMALT,
    VM_STAT_HAPLOID,
    VM_STAT_SNP_HET,
    VM_STAT_SNP_HOMALT,
    VM_STAT_TRANSITIONS,
    VM_STAT_TRANSVERSIONS,
    VM_STAT_LENGTHS, /* one for each change of length, from -VM_LONGEST_INDEL up */
} vm_stat;

enum { VM_LONGEST_INDEL = 50 }; /* longer ones are counted as this long */

/* A genotype at one record. The samples that have the same one mostly share it. */
typedef struct {
    int32_t row;
    int32_t first_stat; /* it adds one to each of stats[first_stat..last_stat) */
    int32_t last_stat;
    int32_t ploidy;
    int16_t alleles[2]; /* VM_NO_ALLELE if missing; a haploid call has its allele twice */
} vm_call;

typedef struct {
    const int32_t *places; /* of each of the file's samples among the chosen; -1 if not chosen */
    int32_t chosen;
    uint8_t every_alt; /* instead, there is one sample, which calls every ALT */
    uint8_t pass_only;
    uint8_t at_most_diploid;
} vm_sampling;

typedef struct {
    int32_t *call_of; /* for each row and chosen sample, the number of its call */
    vm_call *calls;   /* room for one for each genotype */
    vm_shape *shapes; /* of each call: only its extent */
    uint8_t *stats;   /* room for four for each genotype, and one for each byte of text */
    int64_t call_count;
    int64_t stat_count;
    int64_t rows_with_gt;
    int64_t alt_genotypes;              /* genotypes that call an ALT */
    vm_tally unusable[VM_SKIP_REASONS]; /* genotypes that are read as missing */
} vm_genotypes;

int vm_read_genotypes(const vm_sampling *options, const char *text, const vm_row *rows,
                      int64_t count, vm_genotypes *out);

/* Adds each genotype's stats to counts[column][sample][stat], for every column in its call's mask.
 */
void vm_count_stats(const vm_genotypes *genotypes, int64_t rows, int32_t samples,
                    const vm_masks *masks, int64_t *counts);

#endif
