#include "cases.h"

unsigned roll(dice *from, unsigned sides) {
    if (!from->left)
        return 0;
    from->left--;
    return *from->data++ % sides;
}

void fill_stretch(char *bases, dice *from) {
    for (int at = 0; at < STRETCH;) {
        unsigned unit = roll(from, 256), shape = roll(from, 128), period = 1 + shape % 4;
        for (unsigned i = 0; i < 4 + shape / 4 && at < STRETCH; i++)
            bases[at++] = "ACGT"[unit >> 2 * (i % period) & 3];
    }
}

char *put_alt(char *out, dice *from, const char *bases, int room) {
    unsigned shape = roll(from, 2 * LONGEST_ALLELE + 1), novel = shape % 2 ? roll(from, 256) : 0;
    if (shape == 2 * LONGEST_ALLELE)
        return text_put(out, TEXT("*"));
    for (int i = 0; i <= (int)shape / 2; i++)
        *out++ = shape % 2 ? "ACGT"[novel >> 2 * (i % 4) & 3] : bases[i % room];
    return out;
}

/* Mostly of the ploidy, over up to four ALTs. Returns the number of the last that it may call. */
static int write_genotype(char *out, dice *from, unsigned kind, int ploidy) {
    static const char *const diploid[] = {"0/1", "1/1", "1|0", "1", "./1", "1/2", "2|1", "0/1/2"};
    if (ploidy == 2 || kind == 3) {
        strcpy(out, diploid[kind]);
        return strchr(out, '2') ? 2 : 1;
    }
    unsigned alts = kind < 5 ? 1 : kind - 3, digits = roll(from, 256) * 2654435761u >> 4;
    for (int i = 0; i < ploidy; i++, digits /= alts + 1) {
        unsigned allele = digits % (alts + 1);
        *out++ = kind == 4 && !allele ? '.' : (char)('0' + allele);
        *out++ = kind == 2 ? '|' : '/';
    }
    out[-1] = '\0';
    return (int)alts;
}

static size_t write_record(char *line, dice *from, const char *bases, int position, int length,
                           int ploidy) {
    char genotype[2 * VM_MAX_PLOIDY];
    unsigned call = roll(from, 128);
    int alts = write_genotype(genotype, from, call % 8, ploidy);
    int room = length - position, ref_length = 1 + (int)roll(from, LONGEST_ALLELE);
    char *out = line + snprintf(line, LONGEST_LINE / 2, "c\t%d\t.\t%.*s\t", position + 1,
                                MIN(ref_length, room), bases + position);
    out = put_alt(out, from, bases + position, room);
    while (--alts)
        out = put_alt(text_put(out, TEXT(",")), from, bases + position, room);
    out += snprintf(out, LONGEST_LINE / 2, "\t%u\t%s\t.\tGT\t%s\n", call / 8 % 4,
                    call / 32 ? "PASS" : "low", genotype);
    return (size_t)(out - line);
}

void make_case(test_case *made, dice *from, int stretches, bool alleles_only) {
    make_case_of_ploidy(made, from, stretches, alleles_only, 2);
}

void make_case_of_ploidy(test_case *made, dice *from, int stretches, bool alleles_only,
                         int ploidy) {
    int length = stretches * STRETCH;
    char *bases = allocate((size_t)length, 1), *texts[2], line[LONGEST_LINE];
    *made = (test_case){.offsets = {0, length}, .reference = {bases, made->offsets}};
    for (int stretch = 0; stretch < stretches; stretch++)
        fill_stretch(bases + stretch * STRETCH, from);
    size_t sizes[2] = {0, 0};
    for (int side = 0; side < 2; side++)
        texts[side] = allocate(from->left / 4 + 1, LONGEST_LINE);
    for (int record = 0; from->left; record++) {
        unsigned place = roll(from, 3 * STRETCH), owner = place / STRETCH; /* 2 is both sides */
        int position = record % stretches * STRETCH + (int)(place % STRETCH);
        size_t size = write_record(line, from, bases, position, length, ploidy);
        if (ploidy == 2 && !alleles_only && strstr(line, "0/1/2"))
            continue;
        for (unsigned side = 0; side < 2; side++) {
            if (owner != !side) {
                memcpy(texts[side] + sizes[side], line, size);
                sizes[side] += size;
            }
        }
    }
    vm_tokenizer options = {
        .columns = 10, .ploidy = ploidy, .score_in = VM_IN_QUAL, .alleles_only = alleles_only};
    for (int side = 0; side < 2; side++) {
        vm_text text = {texts[side], sizes[side]};
        made->sides[side] = read_calls(&options, text, &made->reference);
        CHECK(made->sides[side].fault == VM_WELL_FORMED);
        free(texts[side]);
    }
}

void free_case(test_case *made) {
    free((void *)made->reference.bases);
    free_calls(&made->sides[VM_TRUTH]);
    free_calls(&made->sides[VM_QUERY]);
}
