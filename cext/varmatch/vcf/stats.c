/* Reads every chosen sample's genotype. A genotype that many samples share is examined once. */
#include "stats.h"
#include "vcf/alts.h"
#include "vcf/gt.h"
#include "vcf/scanner.h"

enum { REMEMBERED = 256, STATS = VM_STAT_LENGTHS + 2 * VM_LONGEST_INDEL + 1 };

typedef struct {
    vm_text gt;
    int32_t call;
} memory;

typedef struct {
    const vm_sampling *options;
    vm_genotypes *out;
    const char *text;
    int64_t line_number;
    vm_columns line;
    int32_t row, position;
    int32_t first_call; /* of this row */
    vm_alleles alleles;
    ARRAY(int32_t) called; /* the allele numbers of the genotype in hand */
    memory remembered[REMEMBERED];
    bool is_suspect;     /* the row has a malformed field */
    vm_skip site_reason; /* why all its ALTs are unusable; else VM_SKIP_REASONS */
} reader;

static void add_stat(reader *self, int stat) {
    self->out->stats[self->out->stat_count++] = (uint8_t)stat;
}

/* Counts one called ALT, and widens the call's extent to what it changes. */
static vm_variant_type add_alt(reader *self, int32_t number, vm_shape *shape) {
    vm_text ref = self->alleles.list.data[0], alt = self->alleles.list.data[number];
    vm_variant_type type = vm_type_of(ref, alt);
    if (type >= VM_TYPE_SYMBOLIC)
        return type;
    vm_edit edit = vm_trim(self->position, ref, alt, 0);
    widen_extent(shape, &edit, INT32_MAX);
    int growth = MAX(-VM_LONGEST_INDEL, MIN(edit_growth(&edit), VM_LONGEST_INDEL));
    if (type == VM_TYPE_INSERTION || type == VM_TYPE_DELETION) {
        add_stat(self, VM_STAT_LENGTHS + VM_LONGEST_INDEL + growth);
    } else if (type == VM_TYPE_SNP) {
        uint16_t trait = substitution_trait(ref.start[edit.start - self->position], *edit.bases);
        if (trait)
            add_stat(self, trait == VM_TI ? VM_STAT_TRANSITIONS : VM_STAT_TRANSVERSIONS);
    }
    return type;
}

static int compare_numbers(const void *a, const void *b) {
    return COMPARE(*(const int32_t *)a, *(const int32_t *)b);
}

static void add_zygosity(reader *self, vm_variant_type type, int sequences) {
    const int32_t *called = self->called.data, *last = called + self->called.count - 1;
    bool alike = *called == *last;
    if (called == last) {
        add_stat(self, VM_STAT_HAPLOID);
        return;
    }
    add_stat(self, alike ? VM_STAT_HOMALT : sequences > 1 ? VM_STAT_HETALT : VM_STAT_HET);
    if (type == VM_TYPE_SNP)
        add_stat(self, alike ? VM_STAT_SNP_HOMALT : VM_STAT_SNP_HET);
}

static void add_stats(reader *self, vm_shape *shape) {
    int32_t *called = self->called.data;
    size_t count = self->called.count;
    vm_sort(called, count, sizeof *called, compare_numbers);
    if (called[count - 1] <= 0) {
        add_stat(self, called[0] == 0 ? VM_STAT_REFERENCE : VM_STAT_MISSING);
        return;
    }
    vm_variant_type type = VM_TYPE_NO_SEQUENCE;
    int sequences = 0;
    for (size_t i = 0; i < count; i++) {
        if (called[i] > 0 && (i == 0 || called[i] != called[i - 1])) {
            vm_variant_type own = add_alt(self, called[i], shape);
            sequences += own != VM_TYPE_NO_SEQUENCE;
            type = vm_join_types(type, own);
        }
    }
    add_stat(self, type);
    if (type < VM_TYPE_SYMBOLIC && !self->options->every_alt)
        add_zygosity(self, type, sequences);
}

/* Appends the call of the alleles in hand, or a filtered call. */
static int32_t add_call(reader *self, bool passes) {
    vm_genotypes *out = self->out;
    vm_call call = {self->row, (int32_t)out->stat_count, 0, 1, {VM_NO_ALLELE, VM_NO_ALLELE}};
    vm_shape shape = {.start = INT32_MAX, .only_inserts = true};
    if (passes) {
        add_stats(self, &shape);
        call.ploidy = (int32_t)self->called.count;
        call.alleles[0] = (int16_t)self->called.data[0];
        call.alleles[1] = (int16_t)self->called.data[call.ploidy - 1];
    } else {
        add_stat(self, VM_STAT_FILTERED);
    }
    if (shape.start == INT32_MAX) /* it changes nothing, so it lies where its REF does */
        shape = (vm_shape){.start = self->position,
                           .end = self->position + (int32_t)self->alleles.list.data[0].length};
    call.last_stat = (int32_t)out->stat_count;
    out->shapes[out->call_count] = shape;
    out->calls[out->call_count] = call;
    return (int32_t)out->call_count++;
}

/* An ALT that repeats REF or another ALT is the same allele. */
static int32_t first_alike(const vm_alleles *alleles, int64_t number) {
    int32_t first = 0;
    while (!text_equals(alleles->list.data[first], alleles->list.data[number]))
        first++;
    return first;
}

/* Why an ALT of a suspect row cannot be counted, with the field at fault. */
static vm_skip check_alt(const reader *self, int64_t number, vm_text *value) {
    if (self->site_reason != VM_SKIP_REASONS) {
        *value = field_at_fault(&self->line, self->site_reason, NO_TEXT);
        return self->site_reason;
    }
    if (vm_classify_alt(self->alleles.list.data[number]) != ALT_MALFORMED)
        return VM_SKIP_REASONS;
    *value = self->alleles.list.data[number];
    return VM_SKIP_BAD_ALT;
}

/* Returns why the genotype is unusable, if it is, and may then point `value` at another field. */
static vm_skip read_gt(reader *self, vm_text text, vm_text *value) {
    bool calls_alt = false;
    vm_gt gt = open_gt(text, (int64_t)self->alleles.list.count - 1);
    for (self->called.count = 0; next_gt_allele(&gt);) {
        vm_skip reason =
            self->is_suspect && gt.allele > 0 ? check_alt(self, gt.allele, value) : gt.fault;
        if (reason != VM_SKIP_REASONS)
            return reason;
        calls_alt |= gt.allele > 0;
        self->called.data[self->called.count++] =
            gt.allele < 0 ? VM_NO_ALLELE : first_alike(&self->alleles, gt.allele);
    }
    bool is_polyploid = calls_alt && self->called.count > 2 && self->options->at_most_diploid;
    return is_polyploid ? VM_SKIP_POLYPLOID : VM_SKIP_REASONS;
}

static vm_status find_call(reader *self, vm_text gt, int32_t *call);

static vm_status read_as_missing(reader *self, vm_skip reason, vm_text value, int32_t *call) {
    add_to_tally(&self->out->unusable[reason], self->line_number, slice_in(self->text, value));
    return find_call(self, TEXT("."), call);
}

/* `gt` is empty for a filtered call. */
static vm_status find_call(reader *self, vm_text gt, int32_t *call) {
    size_t hash = 0;
    for (size_t i = 0; i < gt.length; i++)
        hash = hash * 13 + (uint8_t)gt.start[i];
    memory *slot = &self->remembered[hash % REMEMBERED];
    if (slot->gt.start && slot->call >= self->first_call && text_equals(slot->gt, gt)) {
        *call = slot->call;
        return VM_OK;
    }
    TRY(RESERVE(self->called, gt.length + 1));
    vm_text value = gt;
    vm_skip reason = gt.length ? read_gt(self, gt, &value) : VM_SKIP_REASONS;
    if (reason != VM_SKIP_REASONS)
        return read_as_missing(self, reason, value, call);
    *call = add_call(self, gt.length > 0);
    *slot = (memory){gt, *call};
    return VM_OK;
}

static vm_status call_all_alts(reader *self, bool passes, int32_t *genotype) {
    size_t count = self->alleles.list.count;
    for (size_t i = 1; i < count && self->is_suspect && passes; i++) {
        vm_text value;
        vm_skip reason = check_alt(self, (int64_t)i, &value);
        if (reason != VM_SKIP_REASONS)
            return read_as_missing(self, reason, value, genotype);
    }
    TRY(RESERVE(self->called, count));
    for (size_t i = 0; i < count; i++)
        self->called.data[i] = (int32_t)i;
    self->called.count = count;
    *genotype = add_call(self, passes);
    return VM_OK;
}

static vm_status read_row(reader *self, int32_t *call_of) {
    const vm_sampling *options = self->options;
    TRY(vm_read_alleles(&self->alleles, &self->line));
    bool passes = !options->pass_only || filters_pass(self->line.filter, false);
    if (options->every_alt)
        return call_all_alts(self, passes, call_of);
    vm_text rest = self->line.samples;
    int64_t gt_place = place_of(self->line.format, TEXT("GT"));
    int64_t ft_place = options->pass_only ? place_of(self->line.format, TEXT("FT")) : -1;
    self->out->rows_with_gt += gt_place >= 0;
    for (const int32_t *place = options->places; rest.start; place++) {
        vm_text sample = text_next(&rest, '\t');
        if (*place < 0)
            continue;
        vm_text gt = sample_value(sample, gt_place);
        bool counts = passes && filters_pass(sample_value(sample, ft_place), false);
        TRY(find_call(self, !counts ? TEXT("") : gt.length ? gt : TEXT("."), &call_of[*place]));
    }
    return VM_OK;
}

static void begin_row(reader *self, const vm_row *row) {
    const vm_columns *line = &self->line;
    split_columns(row_text(self->text, row), &self->line);
    self->line_number = row->line;
    self->first_call = (int32_t)self->out->call_count;
    self->is_suspect = row->flags & VM_ROW_UNUSABLE;
    self->site_reason =
        self->is_suspect ? check_site(line, text_to_count(line->pos)) : VM_SKIP_REASONS;
    /* Without a position it is in no stratum, as far as a place can say so. */
    self->position = self->site_reason == VM_SKIP_BAD_POSITION
                         ? INT32_MAX - 1 - (int32_t)line->ref.length
                         : MAX(row->position, 0);
}

int vm_read_genotypes(const vm_sampling *options, const char *text, const vm_row *rows,
                      int64_t count, vm_genotypes *out) {
    reader self = {.options = options, .out = out, .text = text};
    vm_status result = VM_OK;
    for (; self.row < count && !result; self.row++) {
        int32_t *call_of = out->call_of + (int64_t)self.row * options->chosen;
        begin_row(&self, &rows[self.row]);
        result = read_row(&self, call_of);
        for (int32_t i = 0; i < options->chosen && !result; i++)
            out->alt_genotypes += out->calls[call_of[i]].alleles[1] > 0;
    }
    vm_free_alleles(&self.alleles);
    free(self.called.data);
    return result;
}

void vm_count_stats(const vm_genotypes *genotypes, int64_t rows, int32_t samples,
                    const vm_masks *masks, int64_t *counts) {
    const int32_t *genotype = genotypes->call_of;
    for (int64_t row = 0; row < rows; row++) {
        for (int64_t sample = 0; sample < samples; sample++, genotype++) {
            vm_call call = genotypes->calls[*genotype];
            const uint64_t *mask = masks->bits + (int64_t)*genotype * masks->words;
            for (int64_t word = 0; word < masks->words; word++) {
                for (uint64_t bits = mask[word]; bits; bits &= bits - 1) {
                    int64_t column = 64 * word + __builtin_ctzll(bits);
                    int64_t *own = counts + (column * samples + sample) * STATS;
                    for (int32_t i = call.first_stat; i < call.last_stat; i++)
                        own[genotypes->stats[i]]++;
                }
            }
        }
    }
}
