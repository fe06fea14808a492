#include "sequence/changes.h"
#include "normalize/shift.h"
#include "vcf/columns.h"
#include "vcf/gt.h"

static vm_text field_of(const vm_calls *calls, const vm_record *record, vm_field field) {
    vm_text fields[VM_FIELDS];
    record_fields(calls, record, (int)field + 1, fields);
    return fields[field];
}

bool vm_is_haploid_call(const vm_calls *calls, const vm_record *record) {
    vm_gt gt = open_gt(field_of(calls, record, VM_GT), VM_MAX_ALTS);
    return next_gt_allele(&gt) && !next_gt_allele(&gt);
}

void vm_open_changes(vm_change_reader *self, const vm_calls *calls, const vm_record *record,
                     vm_contig contig, int ploidy) {
    vm_text fields[VM_GT + 1];
    record_fields(calls, record, VM_GT + 1, fields);
    self->calls = calls;
    self->record = record;
    self->contig = contig;
    self->ploidy = ploidy;
    self->alleles = (vm_allele_walk){
        .record = record, .ref = fields[VM_REF], .alts = fields[VM_ALT], .gt = fields[VM_GT]};
}

/* A haploid call is on every haplotype, and so is each ALT of a record without a genotype. */
static uint32_t haplotypes_with(const vm_change_reader *self, int16_t allele) {
    uint32_t all = UINT32_MAX >> (32 - self->ploidy), found = 0;
    if (is_diploid(self->record, self->ploidy))
        return diploid_haplotypes(self->record, allele);
    int count = 0;
    for (vm_gt gt = open_gt(self->alleles.gt, VM_MAX_ALTS); next_gt_allele(&gt); count++)
        found |= (uint32_t)(gt.allele == allele) << count % self->ploidy;
    return text_is_missing(self->alleles.gt) || (count == 1 && found) ? all : found;
}

/* As in <DUP:TANDEM>, a subtype may follow. */
static bool is_named(vm_text name, vm_text type) {
    return text_equals(text_next(&name, ':'), type);
}

static vm_sv_type type_named(vm_text name) {
    const vm_text names[] = {TEXT("DEL"), TEXT("INS"), TEXT("DUP"), TEXT("INV"), TEXT("BND")};
    for (vm_sv_type type = VM_SV_DEL; type <= VM_SV_BND; type++)
        if (is_named(name, names[type - VM_SV_DEL]))
            return type;
    return is_named(name, TEXT("TRA")) ? VM_SV_BND : VM_SV_NONE;
}

static vm_text info_of(const vm_change_reader *self) {
    bool is_large = self->record->flags & VM_LARGE;
    return is_large ? field_of(self->calls, self->record, VM_SAMPLE) : NO_TEXT;
}

static int64_t stated_span(const vm_change_reader *self, vm_text info) {
    return text_to_count(find_info(info, TEXT("END"))) - self->record->position - 1;
}

/* SVLEN has a value for each ALT, negative for a deletion before VCF 4.4. END is the record's, so
 * it leads only where there is one ALT. It says nothing of an insertion, nor if it is POS + 1. */
static int64_t stated_size(const vm_change_reader *self, vm_text info, vm_sv_type type) {
    vm_text stated = text_nth(find_info(info, TEXT("SVLEN")), ',', self->alleles.number - 1);
    if (stated.length && (*stated.start == '-' || *stated.start == '+'))
        stated = (vm_text){stated.start + 1, stated.length - 1};
    int64_t length = text_to_count(stated);
    if (length <= 0 && type == VM_SV_INS) /* as Delly and Manta have it */
        length = MAX(text_to_count(find_info(info, TEXT("INSLEN"))),
                     text_to_count(find_info(info, TEXT("SVINSLEN"))));
    int64_t span = stated_span(self, info);
    bool is_alone = self->alleles.number == 1 && !self->alleles.alts.start;
    int64_t size = type != VM_SV_INS && (length <= 0 || (is_alone && span > 1)) ? span : length;
    return size > 0 ? MIN(size, INT32_MAX) : -1;
}

/* Manta gives in INFO the bases that replace those from POS to END in an <INS> or a <DEL>. */
static void add_inserted_bases(vm_change_reader *self, vm_text info) {
    vm_change *change = &self->change;
    vm_edit *edit = &change->edit;
    vm_text bases = find_info(info, TEXT("SVINSSEQ"));
    if (!vm_is_sequence(bases) || bases.length > VM_MAX_SPELT || is_imprecise(info))
        return;
    if (change->type == VM_SV_INS) {
        int64_t span = stated_span(self, info);
        bool replaces = span > 0 && span < MIN((int64_t)bases.length, INT32_MAX - edit->start);
        edit->end += replaces ? (int32_t)span : 0;
        change->is_spelt = edit->end <= self->contig.length;
    }
    if (!change->is_spelt)
        return;
    edit->bases = bases.start;
    edit->length = (int32_t)bases.length;
    change->type = edit_growth(edit) > 0 ? VM_SV_INS : VM_SV_DEL;
    change->size = abs(edit_growth(edit));
}

/* POS is the base before the bases that are deleted, duplicated or inverted. */
static void read_symbolic(vm_change_reader *self, vm_text alt) {
    vm_change *change = &self->change;
    vm_text info = info_of(self);
    bool has_name = alt.length > 2 && *alt.start == '<' && alt.start[alt.length - 1] == '>';
    vm_text name = has_name ? (vm_text){alt.start + 1, alt.length - 2} : NO_TEXT;
    bool is_breakend = memchr(alt.start, '[', alt.length) || memchr(alt.start, ']', alt.length) ||
                       *alt.start == '.' || alt.start[alt.length - 1] == '.';
    vm_sv_type named = is_breakend ? VM_SV_BND : type_named(name);
    change->type = named ? named : type_named(find_info(info, TEXT("SVTYPE")));
    int32_t start = self->record->position + 1;
    if (change->type == VM_SV_BND || change->type == VM_SV_NONE) {
        change->size = -1;
        change->edit = (vm_edit){.start = start - 1, .end = start};
        return;
    }
    int32_t size = change->size = (int32_t)stated_size(self, info, change->type);
    int64_t span = change->type == VM_SV_INS ? 0 : MAX(size, 0);
    change->edit = (vm_edit){.start = start, .end = (int32_t)MIN(start + span, INT32_MAX)};
    bool is_dispersed =
        named == VM_SV_DUP && name.length > 3 && !text_equals(name, TEXT("DUP:TANDEM"));
    change->is_spelt = named && span && span <= VM_MAX_SPELT && !is_dispersed &&
                       start + span <= self->contig.length && !is_imprecise(info);
    if (named == VM_SV_INS || named == VM_SV_DEL)
        add_inserted_bases(self, info);
    if (!change->is_spelt || named == VM_SV_INS || named == VM_SV_DEL)
        return;
    change->edit.bases = self->contig.bases ? self->contig.bases + start : NULL;
    change->edit.length = size;
    change->inverts = named == VM_SV_INV;
    change->edit.end = change->inverts ? change->edit.end : start;
}

/* An assembly's inversion has small variants of its own. */
static bool is_inversion(const char *ref, const char *alt, int32_t length) {
    int32_t differences = 0;
    for (int32_t i = 0; i < length && differences <= length / 20; i++)
        differences += alt[i] != complement(ref[length - 1 - i]);
    return length > 1 && differences <= length / 20;
}

static void read_sequence(vm_change_reader *self) {
    vm_change *change = &self->change;
    vm_edit *edit = &change->edit;
    *edit = vm_current_edit(&self->alleles);
    vm_text alt = self->alleles.alt;
    bool is_bare = lacks_anchor(self->alleles.ref, alt, info_of(self));
    if (is_bare) {
        int32_t start = self->record->position + 1;
        *edit = (vm_edit){
            .bases = alt.start, .length = (int32_t)alt.length, .start = start, .end = start};
    }
    int32_t growth = edit_growth(edit);
    const char *ref = self->alleles.ref.start + (edit->start - self->record->position);
    change->is_spelt = MAX(edit->length, edit->end - edit->start) <= VM_MAX_SPELT;
    if (growth) {
        change->type = growth > 0 ? VM_SV_INS : VM_SV_DEL;
        change->size = abs(growth);
        change->slack = is_bare ? 0 : vm_slack(&self->alleles, edit);
    } else if (is_inversion(ref, edit->bases, edit->length)) {
        change->type = VM_SV_INV;
        change->size = edit->length;
    }
}

bool vm_read_change(vm_change_reader *self) {
    vm_allele_walk *walk = &self->alleles;
    while (walk->alts.start) {
        walk->alt = text_next(&walk->alts, ',');
        self->change = (vm_change){.written = haplotypes_with(self, ++walk->number)};
        vm_alt_class class = self->change.written ? vm_classify_alt(walk->alt) : ALT_NOTHING;
        if (class == ALT_SEQUENCE && walk->ref.length > 1 &&
            lacks_anchor(walk->ref, walk->alt, info_of(self)))
            read_symbolic(self, TEXT("<DEL>"));
        else if (class == ALT_SEQUENCE && !text_equals(walk->alt, walk->ref))
            read_sequence(self);
        else if (class == ALT_SYMBOLIC)
            read_symbolic(self, walk->alt);
        else
            continue;
        self->change.edit.allele = walk->number;
        return true;
    }
    return false;
}

/* Some callers fill an insertion that they did not assemble with Ns. */
static bool is_doubtful(const vm_change_reader *reader) {
    const vm_change *change = &reader->change;
    vm_text alt = reader->alleles.alt;
    return !change->is_spelt || is_imprecise(info_of(reader)) ||
           (change->type == VM_SV_INS && 2 * count_byte(alt, 'N') > (size_t)change->size);
}

static vm_sv describe_sv(const vm_calls *calls, const vm_record *record, vm_contig contig,
                         int ploidy) {
    vm_sv sv = {.size = -1};
    vm_shape extent = {.start = INT32_MAX, .only_inserts = true};
    vm_change_reader reader;
    for (vm_open_changes(&reader, calls, record, contig, ploidy); vm_read_change(&reader);) {
        const vm_change *change = &reader.change;
        vm_edit edit = change->edit;
        if (change->type == VM_SV_DUP && change->is_spelt)
            edit.end = edit.start + edit.length;
        widen_extent(&extent, &edit, contig.length);
        sv.is_spelt |= change->is_spelt;
        if (change->type && (!sv.type || change->size > sv.size))
            sv = (vm_sv){.size = change->size,
                         .allele = edit.allele,
                         .copies = (uint8_t)__builtin_popcount(change->written),
                         .type = change->type,
                         .is_spelt = sv.is_spelt,
                         .by_position = is_doubtful(&reader)};
    }
    sv.start = MIN(extent.start, extent.end);
    sv.end = (int32_t)MIN(extent.end, contig.length);
    sv.only_inserts = extent.only_inserts;
    return sv;
}

void vm_describe_svs(const vm_calls *calls, const vm_sequences *sequences, int32_t ploidy,
                     vm_sv *svs) {
    for (int64_t i = 0; i < calls->count; i++) {
        const vm_record *record = &calls->records[i];
        svs[i] = describe_sv(calls, record, contig_of(sequences, record->contig), ploidy);
    }
}

int64_t vm_reach(const vm_calls *calls, const vm_record *record, const vm_sequences *sequences) {
    int64_t end = (int64_t)record->position + record->ref_length, longest = 1;
    if (is_snp_record(calls, record))
        return end + VM_REACH + 2 * longest;
    vm_change_reader reader;
    vm_open_changes(&reader, calls, record, contig_of(sequences, record->contig), 1);
    while (vm_read_change(&reader)) {
        const vm_edit *edit = &reader.change.edit;
        if (reader.change.is_spelt) {
            end = MAX(end, edit->end + (reader.change.type == VM_SV_DUP ? edit->length : 0));
            longest = MAX(longest, MAX(edit->length, edit->end - edit->start));
        }
    }
    return end + VM_REACH + MIN(2 * longest, VM_FURTHEST_REACH);
}

void vm_find_reaches(const vm_calls *calls, const vm_sequences *sequences, int64_t *reaches) {
    for (int64_t i = 0; i < calls->count; i++)
        reaches[i] = vm_reach(calls, &calls->records[i], sequences);
}
