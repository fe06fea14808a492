/* Reads back what format.c wrote. */
#include <math.h>

#include "output/names.h"
#include "vcf/number.h"

enum { KEY_BK = 2, KEY_BH = 7, KEY_BP = 8, KEY_BO = 9, KEYS };

/* Names come in the order of their columns, so one pass over the columns finds them all. */
static bool read_regions(vm_text names, const vm_names *columns, uint64_t *mask) {
    for (int32_t column = 0; names.start; column++) {
        vm_text name = text_next(&names, ',');
        while (column < columns->count && !text_equals(name, name_at(columns, column)))
            column++;
        if (column == columns->count)
            return false;
        mask[column / 64] |= UINT64_C(1) << column % 64;
    }
    return true;
}

static bool read_info(vm_text info, const vm_names *columns, vm_verdict *verdict, uint64_t *mask) {
    while (info.start) {
        vm_text value = text_next(&info, ';'), key = text_next(&value, '=');
        if (text_equals(key, TEXT("BS")))
            verdict->label = (uint32_t)MAX(0, text_to_count(value));
        else if (text_equals(key, TEXT("UNPROVEN")))
            verdict->unproven = 1;
        else if (text_equals(key, TEXT("Regions")) && !read_regions(value, columns, mask))
            return false;
    }
    return verdict->label > 0;
}

/* BH and BO, which may be absent. */
static bool read_replays(vm_text alleles, vm_text shifts, vm_replay *replays, int32_t width) {
    for (int32_t i = 0; i < width; i++) {
        int64_t shift = shifts.start ? text_to_count(text_next(&shifts, ',')) : 0;
        replays[i] = (vm_replay){(int16_t)text_to_count(text_next(&alleles, '|')), (uint16_t)shift};
        if (shift != replays[i].shift)
            return false;
    }
    return !alleles.start && !shifts.start;
}

/* BA and BF, which most lines do not have. */
static bool read_outbid(vm_text rest, vm_verdict *verdict) {
    vm_text rival = text_next(&rest, ':');
    if (text_is_missing(rest))
        return true;
    verdict->outbid = text_equals(rest, TEXT("1")) ? VM_OUTBID_BY_FILTERED : VM_OUTBID_BY_SCORE;
    verdict->rival = -INFINITY;
    return text_is_missing(rival) || vm_read_number(rival, &verdict->rival);
}

static bool read_sample(vm_text sample, bool alleles_only, vm_verdict *verdict, vm_replay *replays,
                        int32_t width) {
    vm_text values[KEYS];
    for (int key = 0; key < KEYS; key++)
        values[key] = text_next(&sample, ':');
    while (!text_equals(values[KEY_BK], kind_name(verdict->kind)))
        if (++verdict->kind > VM_LOCAL_MATCH)
            return false;
    verdict->matched =
        verdict->kind == VM_GENOTYPE_MATCH || (alleles_only && verdict->kind == VM_ALLELE_MATCH);
    verdict->passes = text_equals(values[KEY_BP], TEXT("1"));
    return values[KEY_BP].length == 1 &&
           read_replays(values[KEY_BH], values[KEY_BO], replays, width) &&
           (!sample.start || read_outbid(sample, verdict));
}

int64_t vm_read_verdicts(const vm_calls *calls, const vm_names *columns, int32_t alleles_only,
                         vm_verdict *verdicts, const vm_replays *replays, vm_masks *masks) {
    for (int64_t i = 0; i < calls->count; i++) {
        vm_text fields[VM_FIELDS];
        record_fields(calls, &calls->records[i], VM_FIELDS, fields);
        verdicts[i] = (vm_verdict){.scorer = -1};
        if (!read_info(fields[VM_INFO], columns, &verdicts[i], masks->bits + i * masks->words) ||
            !read_sample(fields[VM_SAMPLE], alleles_only, &verdicts[i],
                         replays->rows + i * replays->width, replays->width))
            return i;
    }
    return calls->count;
}
