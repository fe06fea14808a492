#include "vcf/sources.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>

#include "vcf/alleles.h"
#include "vcf/gt.h"
#include "vcf/number.h"

typedef struct {
    const vm_columns *line;
    vm_text sample, gt;
} call;

/* NaN if it is none. VarScan writes percentages. */
static double number_in(vm_text text) {
    bool is_percent = text.length > 1 && text.start[text.length - 1] == '%';
    double value;
    text.length -= is_percent;
    return vm_read_number(text, &value) ? value / (is_percent ? 100 : 1) : NAN;
}

static double nth_number(vm_text list, int64_t index) {
    return number_in(text_nth(list, ',', index));
}

static vm_text format_field(const call *own, vm_text key) {
    return sample_value(own->sample, place_of(own->line->format, key));
}

static double share_of_depths(vm_text depths, int64_t alt) {
    double total = 0;
    for (vm_text rest = depths; rest.start;)
        total += fmax(number_in(text_next(&rest, ',')), 0);
    return nth_number(depths, alt) / total;
}

static double first_tier(const call *own, vm_text key) {
    return nth_number(format_field(own, key), 0);
}

static double first_tier_of_base(const call *own, vm_text allele) {
    if (allele.length != 1)
        return NAN;
    char key[] = {(char)toupper((unsigned char)*allele.start), 'U'};
    return first_tier(own, (vm_text){key, sizeof key});
}

/* As Strelka's manual defines the allele fraction. */
static double share_of_tiers(const call *own, int64_t alt) {
    double for_alt = first_tier(own, TEXT("TIR")), for_ref = first_tier(own, TEXT("TAR"));
    if (isnan(for_alt)) {
        for_alt = first_tier_of_base(own, text_nth(own->line->alts, ',', alt - 1));
        for_ref = first_tier_of_base(own, own->line->ref);
    }
    return for_alt / (for_alt + for_ref);
}

static double value_of_alt(const call *own, vm_layout layout, vm_text field, int64_t alt) {
    if (vm_classify_alt(text_nth(own->line->alts, ',', alt - 1)) == ALT_NOTHING)
        return NAN; /* the reads for `*` or <NON_REF> support no allele of this record */
    switch (layout) {
    case VM_BY_ALT:
        return nth_number(field, count_byte(field, ',') ? alt - 1 : 0);
    case VM_BY_ALLELE:
        return nth_number(field, alt);
    case VM_SHARE_OF_DEPTHS:
        return share_of_depths(field, alt);
    case VM_SHARE_OF_TIERS:
        return share_of_tiers(own, alt);
    default:
        return nth_number(field, 0);
    }
}

static double value_of(const call *own, const vm_source *source, vm_text key) {
    vm_text field = source->place == VM_IN_QUAL   ? own->line->qual
                    : source->place == VM_IN_INFO ? find_info(own->line->info, key)
                                                  : format_field(own, key);
    int64_t alt_count = 1 + (int64_t)count_byte(own->line->alts, ',');
    double greatest = NAN;
    for (int64_t alt = 1; !own->gt.start && alt <= alt_count; alt++)
        greatest = fmax(greatest, value_of_alt(own, source->layout, field, alt));
    for (vm_gt gt = open_gt(own->gt, alt_count); next_gt_allele(&gt);)
        if (gt.allele > 0)
            greatest = fmax(greatest, value_of_alt(own, source->layout, field, gt.allele));
    return greatest;
}

char *vm_put_values(char *out, const vm_value_plan *plan, const vm_columns *line, vm_text sample,
                    vm_text gt) {
    call own = {line, sample, gt};
    vm_text keys = {plan->keys, (size_t)plan->keys_length};
    out = text_put(out, text_next(&keys, '\t'));
    const vm_source *source = plan->sources, *end = source + plan->source_count;
    for (int32_t number = 0; number < plan->value_count; number++) {
        double value = NAN;
        for (; source < end && source->value == number; source++) {
            vm_text key = text_next(&keys, '\t');
            value = isnan(value) ? value_of(&own, source, key) : value;
        }
        *out++ = number ? ',' : '=';
        out = isnan(value) ? text_put(out, TEXT("."))
                           : out + snprintf(out, VM_VALUE_ROOM - 1, "%.10g", value);
    }
    return out;
}

void vm_read_values(const vm_calls *calls, const char *key, int32_t key_length, int32_t count,
                    double *values) {
    for (int64_t i = 0; i < calls->count; i++) {
        vm_text fields[VM_INFO + 1];
        record_fields(calls, &calls->records[i], VM_INFO + 1, fields);
        vm_text list = find_info(fields[VM_INFO], (vm_text){key, (size_t)key_length});
        for (int32_t number = 0; number < count; number++)
            *values++ = number_in(text_next(&list, ','));
    }
}
