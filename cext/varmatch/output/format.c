/* The text of the annotated VCF's lines. */
#include <math.h>
#include <stdio.h>

#include "output/names.h"

/* More than everything on a line that does not come from the input or from a name. */
enum { FIXED_ROOM = 576 + 24 * VM_MAX_PLOIDY, NUMBER_ROOM = 40 };

/* One side's part of a line. */
typedef struct {
    const vm_side *side; /* NULL if it has no record there */
    int32_t index;
    int32_t width;
    const vm_replay *replays;
    vm_text fields[VM_INFO + 1];
} sample;

static char *put_or_missing(char *out, vm_text text) {
    return text_put(out, text.length ? text : TEXT("."));
}

static char *put_details(char *out, uint16_t traits) {
    static const struct {
        vm_trait trait;
        const char *name;
    } details[] = {{VM_C16_PLUS, "c16_plus,"}, {VM_C1_5, "c1_5,"}, {VM_C6_15, "c6_15,"},
                   {VM_D16_PLUS, "d16_plus,"}, {VM_D1_5, "d1_5,"}, {VM_D6_15, "d6_15,"},
                   {VM_I16_PLUS, "i16_plus,"}, {VM_I1_5, "i1_5,"}, {VM_I6_15, "i6_15,"}};
    uint16_t kinds = traits & (VM_INDEL | VM_TI | VM_TV);
    if (kinds == VM_TI || kinds == VM_TV) /* A SNP is either, and no branch could tell which. */
        return text_put(out, (vm_text){&"titv"[2 * (kinds == VM_TV)], 2});
    const char *start = out;
    for (size_t i = 0; traits & VM_INDEL && i < sizeof details / sizeof *details; i++)
        if (traits & details[i].trait)
            out = text_put(out, (vm_text){details[i].name, strlen(details[i].name)});
    if (traits & VM_TI)
        out = text_put(out, TEXT("ti,"));
    if (traits & VM_TV)
        out = text_put(out, TEXT("tv,"));
    return out == start ? text_put(out, TEXT(".")) : out - 1;
}

static char *put_types(char *out, uint16_t traits) {
    out = traits & VM_INDEL ? text_put(out, TEXT(":INDEL")) : text_put(out, TEXT(":SNP"));
    static const vm_text zygosities[] = {
        {":ambi:", 6}, {":het:", 5}, {":homalt:", 8}, [VM_HETALT / VM_HET] = {":hetalt:", 8}};
    return text_put(out, zygosities[(traits & (VM_HET | VM_HOMALT | VM_HETALT)) / VM_HET]);
}

static char *put_decision(char *out, vm_decision decision, int side) {
    if (decision == VM_UNK)
        return text_put(out, TEXT(":UNK:"));
    if (decision == VM_TP)
        return text_put(out, TEXT(":TP:"));
    return side == VM_TRUTH ? text_put(out, TEXT(":FN:")) : text_put(out, TEXT(":FP:"));
}

static char *put_haplotypes(char *out, const sample *own) {
    const vm_replay *replays = own->replays;
    if (replays->allele < 0)
        return text_put(out, TEXT("."));
    for (int32_t i = 0; i < own->width && replays[i].allele >= 0; i++) {
        out = put_count(out, (uint32_t)replays[i].allele);
        *out++ = '|';
    }
    return out - 1;
}

/* One for each haplotype of BH, and never fewer than two. */
static char *put_shifts(char *out, const sample *own) {
    const vm_replay *replays = own->replays;
    for (int32_t i = 0; i < own->width && (i < 2 || replays[i].allele >= 0); i++) {
        out = put_count(out, replays[i].shift);
        *out++ = ',';
    }
    return out - 1;
}

static char *put_sample(char *out, const sample *own, int side) {
    if (!own->side)
        return text_put(out, TEXT("\t.:.:.:.:NOCALL:nocall:.:.:."));
    const vm_verdict *verdict = &own->side->verdicts[own->index];
    uint16_t traits = own->side->shapes[own->index].traits;
    *out++ = '\t';
    out = text_put(out, own->fields[VM_GT]);
    out = put_decision(out, decision_of(own->side, own->index), side);
    out = text_put(out, kind_name(verdict->kind));
    *out++ = ':';
    out = put_types(put_details(out, traits), traits);
    out = put_or_missing(out, own->fields[VM_SCORE]);
    *out++ = ':';
    out = put_haplotypes(out, own);
    *out++ = ':';
    *out++ = verdict->passes ? '1' : '0';
    return out;
}

static bool has_rare_fields(const sample *own) {
    if (!own->side)
        return false;
    for (int32_t i = 0; i < own->width; i++)
        if (own->replays[i].shift)
            return true;
    return own->side->verdicts[own->index].outbid;
}

/* With the digits that it needs to be read back exactly. */
static char *put_number(char *out, double value) {
    int length = snprintf(out, NUMBER_ROOM, "%.15g", value);
    return out + (strtod(out, NULL) == value ? length : snprintf(out, NUMBER_ROOM, "%.17g", value));
}

static char *put_rare_fields(char *out, const sample *own) {
    if (!own->side)
        return text_put(out, TEXT(":.:.:."));
    const vm_verdict *verdict = &own->side->verdicts[own->index];
    *out++ = ':';
    out = put_shifts(out, own);
    if (!verdict->outbid)
        return text_put(out, TEXT(":.:."));
    *out++ = ':';
    out = isinf(verdict->rival) ? text_put(out, TEXT(".")) : put_number(out, verdict->rival);
    return text_put(out, verdict->outbid == VM_OUTBID_BY_FILTERED ? TEXT(":1") : TEXT(":0"));
}

/* The names of neighbouring columns are copied together: most records are in every notin stratum.
 */
static char *put_regions(char *out, const vm_names *columns, const sample *own) {
    const vm_masks *masks = own->side->masks;
    const uint64_t *mask = masks->bits + (int64_t)own->index * masks->words;
    char *list = text_put(out, TEXT(";Regions")), *end = list;
    for (int32_t word = 0; word < masks->words; word++) {
        const int64_t *offsets = columns->offsets + 64 * word;
        uint64_t firsts = mask[word] & ~(mask[word] << 1), lasts = mask[word] & ~(mask[word] >> 1);
        for (; firsts; firsts &= firsts - 1, lasts &= lasts - 1) {
            int64_t start = offsets[__builtin_ctzll(firsts)];
            int64_t stop = offsets[__builtin_ctzll(lasts) + 1];
            end = text_put(end, (vm_text){columns->text + start, (size_t)(stop - start)});
        }
    }
    *list = '=';
    return end > list ? end : out;
}

static bool has_key(vm_text info, vm_text key) {
    while (info.start) {
        vm_text entry = text_next(&info, ';');
        if (text_equals(text_next(&entry, '='), key))
            return true;
    }
    return false;
}

/* An input's own entries, but for those that the line has already. END would mislead an index. */
static char *put_kept_info(char *out, vm_text info, vm_text written) {
    while (info.start) {
        vm_text entry = text_next(&info, ';'), value = entry, key = text_next(&value, '=');
        if (!text_is_missing(key) && !has_key(written, key) &&
            !has_key(TEXT("BS;Regions;CALL_WEIGHT;UNPROVEN;END;TRUTH_CREDIT;QUERY_CREDIT"), key))
            out = text_put(text_put(out, TEXT(";")), entry);
    }
    return out;
}

/* Rounded down, so that a credit never reads as a threshold that it misses. */
static char *put_credit(char *out, vm_text key, const sample *own) {
    double credit = own->side && own->side->credits ? own->side->credits[own->index] : NAN;
    if (!(credit >= 0 && credit <= 1))
        return out;
    out = text_put(out, key);
    int units = (int)(credit * 1e4 + 1e-3);
    if (units % 10000 == 0)
        return put_count(out, (uint32_t)units / 10000);
    return out + snprintf(out, NUMBER_ROOM, "%g", units / 1e4);
}

static char *put_info(char *out, const vm_annotation *annotation, const sample samples[2]) {
    const sample *truth = &samples[VM_TRUTH], *query = &samples[VM_QUERY];
    const sample *lead = query->side ? query : truth;
    const vm_verdict *verdict = &lead->side->verdicts[lead->index];
    out = put_count(text_put(out, TEXT("\tBS=")), verdict->label);
    out = put_regions(out, annotation->columns, lead);
    if (query->side && decision_of(query->side, query->index) == VM_TP &&
        annotation->weights[query->index] != 1)
        out += snprintf(out, NUMBER_ROOM, ";CALL_WEIGHT=%.9g", annotation->weights[query->index]);
    if (verdict->unproven & 1)
        out = text_put(out, TEXT(";UNPROVEN"));
    out = put_credit(out, TEXT(";TRUTH_CREDIT="), truth);
    out = put_credit(out, TEXT(";QUERY_CREDIT="), query);
    if (annotation->keep_info)
        out = put_kept_info(out, lead->fields[VM_INFO], NO_TEXT);
    if (annotation->keep_info && truth->side && query->side)
        out = put_kept_info(out, truth->fields[VM_INFO], query->fields[VM_INFO]);
    return out;
}

static char *put_line(char *out, const vm_annotation *annotation, const vm_line *line,
                      const sample samples[2]) {
    const sample *query = &samples[VM_QUERY], *lead = query->side ? query : &samples[VM_TRUTH];
    out = text_put(out, name_at(annotation->contigs, line->contig));
    *out++ = '\t';
    out = text_put(put_count(out, (uint32_t)line->start + 1), TEXT("\t.\t"));
    out = text_put(out, lead->fields[VM_REF]);
    *out++ = '\t';
    out = text_put(text_put(out, lead->fields[VM_ALT]), TEXT("\t.\t"));
    if (query->side && !query->fields[VM_FILTER].length)
        out = text_put(out, TEXT("PASS"));
    else
        out = put_or_missing(out, query->fields[VM_FILTER]);
    out = put_info(out, annotation, samples);
    out = text_put(out, TEXT("\tGT:BD:BK:BI:BVT:BLT:QQ:BH:BP"));
    bool is_rare = has_rare_fields(&samples[VM_TRUTH]) || has_rare_fields(query);
    if (is_rare)
        out = text_put(out, TEXT(":BO:BA:BF"));
    for (int side = 0; side < 2; side++) {
        out = put_sample(out, &samples[side], side);
        out = is_rare ? put_rare_fields(out, &samples[side]) : out;
    }
    *out++ = '\n';
    return out;
}

/* Returns the most room that the sample's fields can take. */
static size_t load_sample(const vm_annotation *annotation, const vm_line *line, int side,
                          sample *own) {
    own->index = line->records[side];
    own->side = own->index < 0 ? NULL : annotation->sides[side];
    own->fields[VM_FILTER] = NO_TEXT;
    if (!own->side)
        return 0;
    own->width = own->side->replays->width;
    own->replays = own->side->replays->rows + (int64_t)own->index * own->width;
    const vm_calls *calls = own->side->calls;
    record_fields(calls, &calls->records[own->index], VM_INFO + 1, own->fields);
    return (size_t)(own->fields[VM_INFO].start - own->fields[VM_REF].start) +
           own->fields[VM_INFO].length;
}

/* Truth shows the score at which its match is lost. */
static size_t borrow_score(const vm_annotation *annotation, sample samples[2]) {
    sample *truth = &samples[VM_TRUTH], *query = &samples[VM_QUERY];
    int32_t scorer = truth->side ? truth->side->verdicts[truth->index].scorer : -1;
    if (scorer < 0)
        return 0;
    vm_text fields[VM_SCORE + 1];
    const vm_calls *calls = annotation->sides[VM_QUERY]->calls;
    if (scorer != query->index)
        record_fields(calls, &calls->records[scorer], VM_SCORE + 1, fields);
    truth->fields[VM_SCORE] = scorer == query->index ? query->fields[VM_SCORE] : fields[VM_SCORE];
    return truth->fields[VM_SCORE].length;
}

int64_t vm_format_lines(const vm_annotation *annotation, const vm_line *lines, int64_t count,
                        char *out, int64_t capacity, int64_t *offsets) {
    const vm_names *columns = annotation->columns;
    size_t shared_room = FIXED_ROOM + (size_t)columns->offsets[columns->count];
    offsets[0] = 0;
    for (int64_t i = 0; i < count; i++) {
        sample samples[2];
        size_t room = shared_room + name_at(annotation->contigs, lines[i].contig).length;
        for (int side = 0; side < 2; side++)
            room += load_sample(annotation, &lines[i], side, &samples[side]);
        room += borrow_score(annotation, samples);
        if ((int64_t)room > capacity - offsets[i])
            return i;
        offsets[i + 1] = put_line(out + offsets[i], annotation, &lines[i], samples) - out;
    }
    return count;
}
