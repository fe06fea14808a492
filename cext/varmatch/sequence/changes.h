/* A record's called alleles as changes of the reference, the long and the symbolic ones too. */
#ifndef VM_CHANGES_H
#define VM_CHANGES_H

#include "sequence.h"
#include "vcf/alleles.h"

typedef struct {
    vm_edit edit;     /* at its rightmost place; a duplication's bases are the reference's own */
    uint32_t written; /* a bit for each haplotype that GT puts it on */
    int32_t slack;    /* how far left its padding lets it move */
    int32_t size;     /* as in vm_sv */
    int32_t cost;     /* its edit distance from the reference, once measured */
    uint8_t type;
    bool is_spelt;
    bool inverts; /* the bases are to be read as their reverse complement */
} vm_change;

typedef struct {
    const char *bases; /* NULL if they are not at hand */
    int64_t length;
} vm_contig;

typedef struct {
    const vm_calls *calls;
    const vm_record *record;
    vm_contig contig;
    int ploidy;
    vm_allele_walk alleles;
    vm_change change;
} vm_change_reader;

static inline vm_contig contig_of(const vm_sequences *sequences, int32_t contig) {
    const int64_t *offset = &sequences->offsets[contig];
    return (vm_contig){sequences->bases ? sequences->bases + *offset : NULL, offset[1] - *offset};
}

static inline char complement(char base) {
    return base == 'A' ? 'T' : base == 'T' ? 'A' : base == 'C' ? 'G' : base == 'G' ? 'C' : base;
}

/* One base for one other, as most records are. */
static inline bool is_snp_record(const vm_calls *calls, const vm_record *record) {
    return record->ref_length == 1 && calls->text[record->text + 3] == '\t' &&
           !(record->flags & VM_LARGE);
}

/* Whether the record's two slots say all that its GT does. */
static inline bool is_diploid(const vm_record *record, int ploidy) {
    return ploidy == 2 && record->genotype[0] != VM_LISTED && !(record->flags & VM_LARGE);
}

static inline uint32_t diploid_haplotypes(const vm_record *record, int16_t allele) {
    return (uint32_t)((record->genotype[0] == allele) | (record->genotype[1] == allele) << 1);
}

void vm_open_changes(vm_change_reader *reader, const vm_calls *calls, const vm_record *record,
                     vm_contig contig, int ploidy);

/* Goes to the next called ALT that asserts something. */
bool vm_read_change(vm_change_reader *reader);

/* The last position at which another record can bear on this one's score. */
int64_t vm_reach(const vm_calls *calls, const vm_record *record, const vm_sequences *sequences);

/* Whether GT has a single allele. */
bool vm_is_haploid_call(const vm_calls *calls, const vm_record *record);

#endif
