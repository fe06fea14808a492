/* From the records of a BCF to the lines of a VCF, which the scanner then reads like any others. */
#ifndef VM_BCF_H
#define VM_BCF_H

#include "base.h"

typedef enum {
    VM_BCF_SOUND,
    VM_BCF_NO_ROOM, /* no fault: go on with more room for the text */
    VM_BCF_BAD_LENGTH,
    VM_BCF_BAD_TYPE,
    VM_BCF_BAD_CONTIG,
    VM_BCF_BAD_KEY,
    VM_BCF_BAD_ALLELE,
    VM_BCF_BAD_SAMPLES,
} vm_bcf_fault;

typedef enum {
    VM_BCF_CONTIG = 1,
    VM_BCF_FILTER = 2,
    VM_BCF_INFO = 4,
    VM_BCF_FORMAT = 8,
    VM_BCF_FLAG = 16, /* as an INFO key it has no value */
} vm_bcf_use;

/* What a number in a record stands for. */
typedef struct {
    uint32_t start, length; /* in `names` */
    uint32_t uses;          /* 0 where the header leaves a gap */
} vm_bcf_name;

typedef struct {
    const char *names;
    const vm_bcf_name *contigs, *keys;
    int64_t contig_count, key_count;
    int64_t samples;
    uint8_t is_2_1;      /* short vectors end in missing values, and lists start with a comma */
    uint8_t marks_first; /* the phase bit of a GT's first allele counts, as from VCF 4.4 on */
    /* What is left out is written as ".", and is still checked. */
    int64_t first_sample, sample_count; /* those that are not left out */
    uint8_t skips_info;                 /* of records whose alleles are all plain sequence */
} vm_bcf_layout;

/* The bytes of the whole records that `data` starts with. `count` gets their number. It stops
 * before a record that is too short to be one. */
int64_t vm_bcf_frame(const uint8_t *data, int64_t size, int64_t *count);

/* Each call goes on where the last one stopped. */
typedef struct {
    const uint8_t *data;
    int64_t size, read;
    char *text;
    int64_t capacity, written;
    int64_t records;
} vm_bcf_run;

/* Writes a line for each record up to the end of the data, or up to the vm_bcf_fault returned. */
int vm_bcf_decode(const vm_bcf_layout *layout, vm_bcf_run *run);

#endif
