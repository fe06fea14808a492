#include "vcf/genotype.h"

#include "vcf/columns.h"
#include "vcf/gt.h"

/* What the alleles of one record turned out to be. */
typedef struct {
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

static vm_skip reason_to_skip(findings found, int ploidy, const vm_tokenizer *options) {
    if (found.malformed)
        return VM_SKIP_BAD_ALT;
    if (found.sequence && !(found.too_long && options->as_vcfeval))
        return ploidy > 2 && !options->alleles_only ? VM_SKIP_POLYPLOID : VM_SKIP_REASONS;
    if (found.symbolic)
        return VM_SKIP_SYMBOLIC;
    if (found.too_long)
        return VM_SKIP_TOO_LONG;
    if (found.nothing)
        return VM_SKIP_NO_SEQUENCE;
    return found.reference ? VM_SKIP_REFERENCE_CALL : VM_SKIP_NO_CALL;
}

static void call_every_alt(vm_text ref, vm_text alts, vm_genotype *genotype, findings *found) {
    genotype->alleles[0] = genotype->alleles[1] = VM_LISTED;
    found->reference = !alts.start;
    for (int64_t number = 1; alts.start; number++)
        examine(ref, text_next(&alts, ','), number, found);
}

/* Returns the ploidy. */
static int call_gt(vm_text ref, vm_text alts, vm_text text, vm_genotype *genotype,
                   findings *found) {
    int ploidy = 0;
    /* Most records have one ALT of one base. */
    int64_t alt_count = alts.length > 1 ? 1 + (int64_t)count_byte(alts, ',') : alts.start != NULL;
    vm_gt gt = open_gt(text, alt_count);
    for (; next_gt_allele(&gt); ploidy++) {
        int16_t slot = (int16_t)gt.allele;
        found->reference |= slot == 0;
        if (slot > 0)
            slot = examine(ref, text_nth(alts, ',', slot - 1), slot, found);
        if (ploidy < 2)
            genotype->alleles[ploidy] = slot;
    }
    genotype->skip = gt.fault;
    genotype->phased = ploidy == 2 && gt.mark == '|';
    if (ploidy == 1)
        genotype->alleles[1] = genotype->alleles[0];
    if (ploidy > 2)
        genotype->alleles[0] = genotype->alleles[1] = VM_LISTED;
    return ploidy;
}

vm_genotype vm_read_genotype(vm_text ref, vm_text alts, vm_text gt, const vm_tokenizer *options) {
    vm_genotype genotype = {.skip = VM_SKIP_REASONS};
    findings found = {0};
    if (text_is_missing(alts))
        alts = NO_TEXT;
    if (has_too_many_alts(alts))
        return (vm_genotype){.skip = VM_SKIP_TOO_MANY_ALTS};
    int ploidy = 0;
    if (gt.start)
        ploidy = call_gt(ref, alts, gt, &genotype, &found);
    else
        call_every_alt(ref, alts, &genotype, &found);
    genotype.dropped = found.symbolic || found.too_long;
    if (genotype.skip == VM_SKIP_REASONS)
        genotype.skip = reason_to_skip(found, ploidy, options);
    return genotype;
}
