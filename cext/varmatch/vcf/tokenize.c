/* The VCF tokenizer. It looks only at the fields that a comparison needs. */
#include <math.h>

#include "tokenize.h"
#include "vcf/gt.h"
#include "vcf/number.h"
#include "vcf/scanner.h"
#include "vcf/sources.h"

enum { KEY_GT, KEY_FT, KEY_PS, KEY_SCORE, KEYS };
enum { NOTED = 64 };

typedef struct {
    const vm_tokenizer *options;
    vm_scanner in;
    vm_record *records;
    vm_tokens *out;
    vm_text score_key;
    vm_text format;       /* of the last record; most repeat it */
    int64_t places[KEYS]; /* of each key in `format`, or -1 */
    int64_t last_place;
    int64_t psl_place;    /* kept apart, since few files have it */
    vm_text values[KEYS]; /* of the chosen sample */
    char leading_mark;    /* of its GT, or 0 */
    bool was_folded;      /* some letter of REF or ALT was not copied as it is */
    vm_text noted_filters[NOTED];
} tokenizer;

static void note(tokenizer *self, int kind, vm_slice value) {
    int64_t pos = text_to_count(self->in.columns.pos), start = MAX(pos - 1, 0);
    int64_t length = pos < 0 ? UINT32_MAX : MAX((int64_t)self->in.columns.ref.length, 1);
    self->out->notes[self->out->note_count++] = (vm_note){.start = start,
                                                          .end = start + length,
                                                          .line = self->in.scan->line_count,
                                                          .value = value,
                                                          .contig = current_run(&self->in),
                                                          .kind = kind};
}

static void tally(tokenizer *self, vm_tally *own, int kind, vm_text text) {
    vm_slice value = slice_in(self->in.scan->text, text);
    add_to_tally(own, self->in.scan->line_count, value);
    if (self->out->notes)
        note(self, kind, value);
}

static void count_flaw(tokenizer *self, vm_flaw flaw, vm_text value) {
    tally(self, &self->out->flawed[flaw], (int)VM_SKIP_REASONS + (int)flaw, value);
}

/* The GT as a record keeps it. */
static vm_text unmarked_gt(const tokenizer *self) {
    vm_text gt = self->values[KEY_GT];
    return self->leading_mark ? (vm_text){gt.start + 1, gt.length - 1} : gt;
}

static void skip(tokenizer *self, vm_skip reason) {
    vm_text value = field_at_fault(&self->in.columns, reason, unmarked_gt(self));
    tally(self, &self->out->skipped[reason], (int)reason, value);
}

static void locate_keys(tokenizer *self, vm_text format) {
    const vm_text keys[KEYS] = {TEXT("GT"), TEXT("FT"), TEXT("PS"), self->score_key};
    int key_count = self->options->score_in & VM_IN_FORMAT ? KEYS : KEY_SCORE;
    self->format = format;
    self->psl_place = place_of(format, TEXT("PSL"));
    self->last_place = -1;
    for (int key = 0; key < KEYS; key++) {
        self->places[key] = key < key_count ? place_of(format, keys[key]) : -1;
        self->last_place = MAX(self->last_place, self->places[key]);
    }
}

static void read_sample(tokenizer *self) {
    memset(self->values, 0, sizeof self->values);
    if (self->options->sample < 0 || self->options->every_alt)
        return;
    if (!self->format.start || !text_equals(self->format, self->in.columns.format))
        locate_keys(self, self->in.columns.format);
    vm_text rest = self->in.sample;
    for (int64_t place = 0; place <= self->last_place && rest.start; place++) {
        vm_text value = text_next(&rest, ':');
        for (int key = 0; key < KEYS; key++)
            if (self->places[key] == place)
                self->values[key] = value;
    }
    vm_text *gt = &self->values[KEY_GT];
    if (self->places[KEY_GT] >= 0 && !gt->length)
        *gt = TEXT("."); /* trailing fields may be left out */
    self->leading_mark = gt->length > 1 && is_phase_mark(*gt->start) ? *gt->start : 0;
}

/* In our own files "." stands for a sites-only call wherever a decision follows it. */
static bool is_annotated_site(const tokenizer *self) {
    return self->options->annotated && text_is_missing(unmarked_gt(self)) &&
           !text_is_missing(text_nth(self->in.sample, ':', 1));
}

static bool has_only(vm_text text, const char *letters) {
    for (size_t i = 0; i < text.length; i++)
        if (!strchr(letters, text.start[i]))
            return false;
    return true;
}

/* A merged file gives a sample "./." and nothing else in the records of other samples. */
static bool is_somatic_site(const tokenizer *self) {
    enum { ONE_SAMPLE = 10 };
    return self->options->somatic && has_only(self->values[KEY_GT], "./|") &&
           (self->options->columns == ONE_SAMPLE || !has_only(self->in.sample, "./|:,0"));
}

static vm_text find_score(const tokenizer *self) {
    if (self->options->score_in & VM_IN_QUAL)
        return self->in.columns.qual;
    vm_text values = self->values[KEY_SCORE];
    if (!values.start && self->options->score_in & VM_IN_INFO)
        values = find_info(self->in.columns.info, self->score_key);
    return text_next(&values, ',');
}

static int32_t phase_set(vm_text name) {
    return text_is_missing(name) ? 0 : (int32_t)(vm_mix_bytes(1, name.start, name.length) >> 33);
}

/* PSL names the haplotype of each allele. Records with the same names share a set, in which the
 * alleles are put in the order of those names. False if it has none. */
static bool read_phase_list(const tokenizer *self, vm_record *record) {
    vm_text names = text_nth(self->in.sample, ':', self->psl_place);
    int32_t first = phase_set(text_next(&names, ',')), second = phase_set(text_next(&names, ','));
    if ((!first && !second) || record->genotype[0] == VM_LISTED)
        return false;
    if (first > second) {
        int16_t allele = record->genotype[0];
        record->genotype[0] = record->genotype[1];
        record->genotype[1] = allele;
    }
    record->phase_set = (int32_t)(vm_mix(MIN(first, second), MAX(first, second)) >> 33);
    return true;
}

/* Without PSL, both alleles must be marked as phased. */
static void read_phase(const tokenizer *self, bool second_is_phased, vm_record *record) {
    if (!second_is_phased && self->leading_mark != '|')
        return;
    if (self->psl_place >= 0 && read_phase_list(self, record)) {
        record->flags |= VM_PHASED;
    } else if (second_is_phased && self->leading_mark != '/') {
        record->flags |= VM_PHASED;
        record->phase_set = phase_set(self->values[KEY_PS]);
    }
}

/* An ALT that is not called goes unchecked into the output, which must stay plain text. */
static char *put_bases(tokenizer *self, char *out, vm_text text) {
    for (size_t i = 0; i < text.length; i++) {
        unsigned char letter = (unsigned char)text.start[i];
        if (letter <= ' ' || letter >= 'a') {
            letter = letter >= 'a' && letter <= 'z' ? letter - 'a' + 'A' : '_';
            self->was_folded = true;
        }
        *out++ = (char)letter;
    }
    *out = '\t';
    return out + 1;
}

/* The names in symbolic alleles and breakends keep their case. */
static void restore_names(char *out, vm_text alts) {
    bool in_angles = false, in_brackets = false;
    for (size_t i = 0; i < alts.length; i++) {
        char letter = alts.start[i];
        in_angles = letter == '<' || (in_angles && letter != '>' && letter != ',');
        in_brackets = letter != ',' && in_brackets != (letter == '[' || letter == ']');
        if ((in_angles || in_brackets) && letter >= 'a' && letter <= 'z')
            out[i] = letter;
    }
}

/* Without its leading mark, "/0|1" would claim more than it does. */
static char *put_gt(const tokenizer *self, char *out, vm_text gt) {
    char *end = text_put_field(out, gt);
    for (; self->leading_mark == '/' && out < end; out++)
        *out = *out == '|' ? '/' : *out;
    return end;
}

static bool has_name(vm_text names, vm_text name) {
    while (names.length)
        if (text_equals(text_next(&names, ';'), name))
            return true;
    return false;
}

/* Adds to the list that begins at `start`. The names must be fit to declare in a header line. */
static char *put_filter(const char *start, char *out, vm_text names) {
    while (names.start) {
        vm_text name = next_filter(&names), earlier = {start, (size_t)(out - start)};
        if (is_pass(name))
            continue;
        char *copy = out + (out > start);
        *out = ';';
        for (size_t i = 0; i < name.length; i++) {
            unsigned char letter = (unsigned char)name.start[i];
            bool unfit = letter <= ' ' || letter > '~' || strchr(",<>=\"\\[]", letter);
            copy[i] = unfit ? '_' : (char)letter;
        }
        if (!has_name(earlier, (vm_text){copy, name.length}))
            out = copy + name.length;
    }
    return out;
}

static void note_filters(tokenizer *self, vm_text names) {
    vm_text *noted = &self->noted_filters[vm_mix_bytes(0, names.start, names.length) % NOTED];
    if (!text_equals(*noted, names))
        self->out->filters[self->out->filter_count++] = slice_in(self->out->text, names);
    *noted = names;
}

/* Of a call that fails: the record's filters, then the sample's. */
static char *put_filters(tokenizer *self, char *out) {
    const vm_text lists[] = {self->in.columns.filter, self->values[KEY_FT]};
    char *start = out;
    for (int i = 0; i < 2; i++)
        if (!filters_pass(lists[i], self->options->as_vcfeval))
            out = put_filter(start, out, lists[i]);
    note_filters(self, (vm_text){start, (size_t)(out - start)});
    return text_put_field(out, NO_TEXT);
}

static char *put_info(const tokenizer *self, char *out, vm_text gt) {
    const vm_tokenizer *options = self->options;
    vm_text sample = options->sample < 0 ? NO_TEXT : self->in.sample;
    if (options->values)
        out = vm_put_values(out, options->values, &self->in.columns, sample, gt);
    else if (options->keep_info || options->annotated)
        out = text_put(out, self->in.columns.info);
    return text_put_field(out, NO_TEXT);
}

/* Completes a record whose REF and ALT are in the text buffer already, ending at `text`. */
static void keep(tokenizer *self, vm_record record, vm_text gt, char *text) {
    const vm_tokenizer *options = self->options;
    vm_tokens *out = self->out;
    vm_text score = find_score(self);
    if (!vm_read_number(score, &record.score)) {
        record.score = NAN;
        count_flaw(self, VM_FLAW_BAD_SCORE, score);
    }
    if (self->was_folded)
        restore_names(text - 1 - self->in.columns.alts.length, self->in.columns.alts);
    text = put_gt(self, text, gt.start ? unmarked_gt(self) : TEXT("."));
    text = record.flags & VM_PASSES ? text_put_field(text, NO_TEXT) : put_filters(self, text);
    text = text_put_field(text, isnan(record.score) ? NO_TEXT : score);
    text = put_info(self, text, gt);
    vm_text last = record.flags & VM_LARGE ? self->in.columns.info : NO_TEXT;
    text = text_put_field(text, options->annotated ? self->in.sample : last);
    record.line = (uint32_t)self->in.scan->line_count;
    record.text = (uint32_t)out->text_length;
    record.contig = current_run(&self->in);
    out->scored += !isnan(record.score);
    out->text_length = text - out->text;
    self->records[self->in.scan->record_count++] = record;
}

/* What the called alleles of a record turned out to be. */
typedef struct {
    int16_t slots[2];
    int ploidy;
    bool is_phased;
    bool sequence, reference, nothing, symbolic, too_long, malformed;
} findings;

/* Returns the genotype slot for a called ALT. */
static int16_t examine(vm_text ref, vm_text alt, int64_t number, findings *found) {
    vm_alt_class class = vm_classify_alt(alt);
    found->nothing |= class == ALT_NOTHING;
    found->symbolic |= class == ALT_SYMBOLIC;
    found->malformed |= class == ALT_MALFORMED;
    if (class != ALT_SEQUENCE)
        return VM_NO_ALLELE;
    if (text_equals(alt, ref)) {
        found->reference = true;
        return 0;
    }
    if (is_too_long(ref, alt)) {
        found->too_long = true;
        return VM_NO_ALLELE;
    }
    found->sequence = true;
    return (int16_t)number;
}

static vm_skip check_ploidy(const findings *found, const vm_tokenizer *options) {
    bool may_be_haploid = !options->as_vcfeval || options->ploidy == 2;
    if (found->ploidy <= may_be_haploid || found->ploidy == options->ploidy ||
        options->alleles_only)
        return VM_SKIP_REASONS;
    return options->ploidy == 2 ? VM_SKIP_POLYPLOID : VM_SKIP_OTHER_PLOIDY;
}

static vm_skip reason_to_skip(const findings *found, const vm_tokenizer *options) {
    if (found->malformed)
        return VM_SKIP_BAD_ALT;
    if (found->sequence && !(found->too_long && options->as_vcfeval))
        return check_ploidy(found, options);
    if (options->large && (found->symbolic || found->too_long))
        return check_ploidy(found, options);
    if (found->symbolic)
        return VM_SKIP_SYMBOLIC;
    if (found->too_long)
        return VM_SKIP_TOO_LONG;
    if (found->nothing)
        return VM_SKIP_NO_SEQUENCE;
    return found->reference ? VM_SKIP_REFERENCE_CALL : VM_SKIP_NO_CALL;
}

/* Most records are a SNP with a GT such as 0/1. The general way would find the same, slower. */
static bool read_plain_snp(vm_text ref, vm_text alts, vm_text gt, findings *found) {
    if (ref.length != 1 || alts.length != 1 || gt.length != 3)
        return false;
    unsigned first = (unsigned)(gt.start[0] - '0'), second = (unsigned)(gt.start[2] - '0');
    if ((first | second) != 1 || !is_phase_mark(gt.start[1]) || !is_definite(*alts.start) ||
        *alts.start == *ref.start)
        return false;
    *found = (findings){.slots = {(int16_t)first, (int16_t)second},
                        .ploidy = 2,
                        .is_phased = gt.start[1] == '|',
                        .sequence = true};
    return true;
}

/* Both texts are in upper case, and without a GT every ALT is called. Returns why the record is
 * not to be compared, or VM_SKIP_REASONS. */
static vm_skip read_alleles(const tokenizer *self, vm_text ref, vm_text alts, vm_text text,
                            findings *found) {
    if (read_plain_snp(ref, alts, text, found))
        return check_ploidy(found, self->options);
    if (has_too_many_alts(alts))
        return VM_SKIP_TOO_MANY_ALTS;
    int64_t alt_count =
        alts.length > 1 ? 1 + (int64_t)count_byte(alts, ',') : !text_is_missing(alts);
    vm_gt gt = open_gt(text, alt_count);
    for (; next_gt_allele(&gt); found->ploidy++) {
        int16_t slot = (int16_t)gt.allele;
        found->reference |= slot == 0;
        found->slots[1] =
            slot > 0 ? examine(ref, text_nth(alts, ',', slot - 1), slot, found) : slot;
        if (!found->ploidy)
            found->slots[0] = found->slots[1];
    }
    if (!text.start) {
        found->reference = !alt_count;
        for (int64_t number = 1; number <= alt_count; number++)
            examine(ref, text_next(&alts, ','), number, found);
    }
    if (!text.start || found->ploidy > 2)
        found->slots[0] = found->slots[1] = VM_LISTED;
    found->is_phased = found->ploidy == 2 && gt.mark == '|';
    return gt_is_sound(&gt) ? reason_to_skip(found, self->options) : gt.fault;
}

/* Of a record that calls a sequence. */
static vm_skip check_call(const tokenizer *self, int64_t pos, vm_text gt) {
    if (pos == 0)
        return VM_SKIP_TELOMERE;
    if (!gt.start && !self->options->alleles_only)
        return VM_SKIP_NO_GENOTYPE;
    return check_place(pos, self->in.columns.ref);
}

static uint8_t large_flags(const tokenizer *self, const findings *found) {
    const vm_columns *line = &self->in.columns;
    if (!found->sequence)
        return VM_LARGE | VM_UNCOMPARED;
    bool may_be_sv = line->ref.length + line->alts.length > 2;
    bool needs_info =
        may_be_sv && (is_imprecise(line->info) || lacks_anchor(line->ref, line->alts, line->info));
    return found->symbolic || found->too_long || needs_info ? VM_LARGE : 0;
}

static void read_call(tokenizer *self) {
    const vm_tokenizer *options = self->options;
    vm_text ref = self->in.columns.ref, alts = self->in.columns.alts;
    vm_text gt = is_annotated_site(self) || is_somatic_site(self) ? NO_TEXT : self->values[KEY_GT];
    char *start = self->out->text + self->out->text_length;
    self->was_folded = false;
    char *text = put_bases(self, put_bases(self, start, ref), alts);
    findings found = {0};
    vm_skip reason = read_alleles(self, (vm_text){start, ref.length},
                                  (vm_text){start + ref.length + 1, alts.length}, gt, &found);
    if (reason < VM_SKIP_NO_GENOTYPE) {
        skip(self, reason);
        return;
    }
    int64_t pos = text_to_count(self->in.columns.pos);
    bool passing = filters_pass(self->in.columns.filter, options->as_vcfeval) &&
                   filters_pass(self->values[KEY_FT], options->as_vcfeval);
    /* A record that its filter leaves out is no loss, however it is written. */
    if (!passing && options->skip_filtered)
        reason = VM_SKIP_FILTERED;
    else if (reason == VM_SKIP_REASONS)
        reason = check_call(self, pos, gt);
    if (reason != VM_SKIP_REASONS) {
        skip(self, reason);
        return;
    }
    /* Such an allele is called too, and asserts nothing to the matcher. */
    if (found.sequence && (found.symbolic || found.too_long))
        count_flaw(self, VM_FLAW_DROPPED_ALLELE, alts);
    vm_record record = {.position = (int32_t)pos - 1,
                        .ref_length = (uint32_t)ref.length,
                        .genotype = {found.slots[0], found.slots[1]},
                        .flags = passing ? VM_PASSES : 0};
    if (options->large)
        record.flags |= large_flags(self, &found);
    if (options->ploidy > 2 && found.ploidy == options->ploidy)
        record.flags |= VM_POLYPLOID;
    if (options->ploidy > 2 && found.ploidy == 1 && !options->alleles_only)
        count_flaw(self, VM_FLAW_HAPLOID, gt);
    read_phase(self, found.is_phased, &record);
    keep(self, record, gt, text);
}

int vm_tokenize(const vm_tokenizer *options, vm_scan *scan, vm_record *records, vm_tokens *tokens) {
    tokenizer self = {.options = options,
                      .in = start_scan(scan, options->columns, options->sample),
                      .records = records,
                      .out = tokens,
                      .score_key = {options->score_key, (size_t)options->score_key_length}};
    while (next_record(&self.in)) {
        read_sample(&self);
        read_call(&self);
    }
    return self.in.fault;
}
