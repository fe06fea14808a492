#include "normalize/split_fields.h"

#include "vcf/gt.h"

enum { GENOTYPE = 'T', UNCHANGED = 0 };

static char number_of(const vm_narrower *self, char section, vm_text key) {
    for (vm_text rest = self->numbers; rest.length;) {
        vm_text entry = text_next(&rest, '\t');
        if (entry.length == key.length + 2 && entry.start[0] == section &&
            text_equals((vm_text){entry.start + 2, key.length}, key))
            return entry.start[1];
    }
    return UNCHANGED;
}

/* How many genotypes of this ploidy there are over so many alleles. */
static int64_t genotype_count(int64_t alleles, int64_t ploidy) {
    int64_t count = 1;
    for (int64_t i = 1; i <= ploidy; i++)
        count = count * (alleles + i - 1) / i;
    return count;
}

/* The ploidy that gives a Number=G field this many values, or 0. */
static int64_t ploidy_of(int64_t alleles, int64_t values) {
    int64_t ploidy = 1, count = alleles;
    for (; count < values; ploidy++)
        count = count * (alleles + ploidy) / (ploidy + 1);
    return count == values ? ploidy : 0;
}

static char *put_values(vm_narrower *self, char *out, vm_text values, char number) {
    if (number == UNCHANGED || text_is_missing(values))
        return text_put(out, values);
    int64_t count = (int64_t)count_byte(values, ',') + 1;
    if (number == 'A' && count == self->allele_count - 1)
        return text_put(out, text_nth(values, ',', self->alt - 1));
    /* Number=R is laid out as Number=G is for a haploid. */
    int64_t ploidy = number == 'A' ? 0 : ploidy_of(self->allele_count, count);
    if (!ploidy || (number == 'R' && ploidy > 1)) {
        self->values_lost |= count_byte(values, '.') + (size_t)count - 1 != values.length;
        return text_put(out, TEXT("."));
    }
    out = text_put(out, text_next(&values, ','));
    /* Each further copy of the ALT in a genotype lies this many values on. */
    for (int64_t refs = ploidy; refs > 0; refs--) {
        for (int64_t skipped = genotype_count(self->alt, refs) - 1; skipped > 0; skipped--)
            text_next(&values, ',');
        *out++ = ',';
        out = text_put(out, text_next(&values, ','));
    }
    return out;
}

/* The other ALTs become REF. Separators stay, and with them the phase. */
static char *put_genotype(vm_narrower *self, char *out, vm_text text) {
    vm_gt gt = open_gt(text, self->allele_count - 1);
    while (next_gt_allele(&gt) && gt_is_sound(&gt)) {
        if (gt.mark)
            *out++ = gt.mark;
        *out++ = gt.allele == VM_NO_ALLELE ? '.' : gt.allele == self->alt ? '1' : '0';
    }
    self->fault |= !gt_is_sound(&gt);
    return out;
}

static char *put_info(vm_narrower *self, char *out, vm_text info) {
    while (info.start) {
        vm_text values = text_next(&info, ';'), key = text_next(&values, '=');
        out = text_put(out, key);
        if (values.start) {
            *out++ = '=';
            out = put_values(self, out, values, number_of(self, 'I', key));
        }
        if (info.start)
            *out++ = ';';
    }
    return out;
}

static char *put_sample(vm_narrower *self, char *out, vm_text sample) {
    for (size_t i = 0; sample.start; i++) {
        vm_text values = text_next(&sample, ':');
        char number = i < self->format_numbers.count ? self->format_numbers.data[i] : UNCHANGED;
        out = number == GENOTYPE ? put_genotype(self, out, values)
                                 : put_values(self, out, values, number);
        if (sample.start)
            *out++ = ':';
    }
    return out;
}

static vm_status read_format(vm_narrower *self, vm_text format) {
    TRY(RESERVE(self->format_numbers, format.length + 1));
    for (self->format_numbers.count = 0; format.start;) {
        vm_text key = text_next(&format, ':');
        self->format_numbers.data[self->format_numbers.count++] =
            text_equals(key, TEXT("GT")) ? GENOTYPE : number_of(self, 'F', key);
    }
    return VM_OK;
}

vm_status vm_narrow(vm_narrower *self, const vm_columns *line, size_t alt, size_t allele_count) {
    TRY(RESERVE(self->text, line->tail.length)); /* no field grows */
    TRY(read_format(self, line->format));
    self->alt = (int64_t)alt;
    self->allele_count = (int64_t)allele_count;
    self->values_lost = false;
    char *out = text_put_field(text_put_field(self->text.data, line->qual), line->filter);
    out = put_info(self, out, line->info);
    if (line->format.start) {
        *out++ = '\t';
        out = text_put(out, line->format);
    }
    for (vm_text rest = line->samples; rest.start;) {
        *out++ = '\t';
        out = put_sample(self, out, text_next(&rest, '\t'));
    }
    self->text.count = (size_t)(out - self->text.data);
    return VM_OK;
}

void vm_free_narrower(vm_narrower *self) {
    free(self->text.data);
    free(self->format_numbers.data);
}
