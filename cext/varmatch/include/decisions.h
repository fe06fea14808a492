/* The decisions in a GA4GH-annotated VCF of any tool, whose FORMAT keys come in any order. */
#ifndef VM_DECISIONS_H
#define VM_DECISIONS_H

#include "scan.h"

typedef enum { VM_BD_NONE, VM_BD_MATCHED, VM_BD_UNMATCHED, VM_BD_UNKNOWN } vm_bd;

/* What one sample of one line says. */
typedef struct {
    double rival;   /* as in vm_verdict */
    uint32_t label; /* of its superlocus; 0 if the line names none */
    uint8_t bd;
    uint8_t kind;
    int8_t passes; /* -1 unless varmatch wrote the line */
    uint8_t outbid;
} vm_stated;

/* Fills two for each row, the truth's and then the query's, which are the samples of these numbers.
 * Returns the number of rows before the first whose BD has an unknown value. */
int64_t vm_read_decisions(const char *text, const vm_row *rows, int64_t count,
                          const int32_t *samples, vm_stated *stated);

#endif
