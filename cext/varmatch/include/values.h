/* The numbers by which records are binned, such as a depth or an allele fraction. The tokenizer
 * keeps them as one INFO entry of a record's text, and so they reach the annotated VCF too. */
#ifndef VM_VALUES_H
#define VM_VALUES_H

#include "base.h"

enum { VM_IN_QUAL = 1, VM_IN_FORMAT = 2, VM_IN_INFO = 4 };
enum { VM_VALUE_ROOM = 24 };

/* How a field gives the number of one ALT. */
typedef enum {
    VM_FIRST_VALUE,
    VM_BY_ALT,          /* Number=A */
    VM_BY_ALLELE,       /* Number=R */
    VM_SHARE_OF_DEPTHS, /* its share of a list by allele, such as AD */
    VM_SHARE_OF_TIERS,  /* likewise from Strelka's counts, whose keys are fixed */
} vm_layout;

typedef struct {
    uint8_t value; /* which one it can supply */
    uint8_t place; /* one VM_IN_ */
    uint8_t layout;
} vm_source;

/* Each value comes from the first of its sources that a record has. */
typedef struct {
    const vm_source *sources;
    const char *keys; /* of the entry and then of each source, each ended by a tab */
    int32_t keys_length;
    int32_t source_count;
    int32_t value_count;
} vm_value_plan;

/* Gives each record `count` numbers, from its INFO entry of that key; NaN for any that it lacks. */
void vm_read_values(const vm_calls *calls, const char *key, int32_t key_length, int32_t count,
                    double *values);

#endif
