/* Turns any bytes into a repetitive contig and two well-formed call sets on it. */
#ifndef CASES_H
#define CASES_H

#include "stages.h"

enum { STRETCH = 64, LONGEST_ALLELE = 8, LONGEST_LINE = 128 };

typedef struct {
    const uint8_t *data;
    size_t left;
} dice;

/* The next byte's value below `sides`; 0 once the bytes are used up. */
unsigned roll(dice *from, unsigned sides);

/* Tandem repeats, in which one change can be written in many ways. */
void fill_stretch(char *bases, dice *from);

/* Either new bases, or the reference's own, which make an indel of a repeat's units. */
char *put_alt(char *out, dice *from, const char *bases, int room);

typedef struct {
    int64_t offsets[2];
    vm_sequences reference;
    call_set sides[2];
} test_case;

/* Uses up the dice. The records are dealt out to the `stretches` of the contig in turn. */
void make_case(test_case *made, dice *from, int stretches, bool alleles_only);
void make_case_of_ploidy(test_case *made, dice *from, int stretches, bool alleles_only, int ploidy);
void free_case(test_case *made);

#endif
