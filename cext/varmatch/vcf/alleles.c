#include "vcf/alleles.h"
#include "vcf/gt.h"

static bool is_base(char letter) {
    /* A bit for each IUPAC code, counted from A. */
    const uint32_t codes = 1 << 0 | 1 << 1 | 1 << 2 | 1 << 3 | 1 << 6 | 1 << 7 | 1 << 10 | 1 << 12 |
                           1 << 13 | 1 << 17 | 1 << 18 | 1 << 19 | 1 << 21 | 1 << 22 | 1 << 24;
    unsigned index = (unsigned)((letter | 0x20) - 'a');
    return index < 26 && codes >> index & 1;
}

bool vm_is_sequence(vm_text bases) {
    for (size_t i = 0; i < bases.length; i++)
        if (!is_base(bases.start[i]))
            return false;
    return bases.length > 0;
}

vm_alt_class vm_classify_alt(vm_text alt) {
    if (vm_is_sequence(alt))
        return ALT_SEQUENCE;
    if (alt.length == 0)
        return ALT_MALFORMED;
    char first = alt.start[0], last = alt.start[alt.length - 1];
    /* Some callers write a partly deleted allele as `*` beside its remaining bases. */
    if (first == '*' || last == '*' || text_equals(alt, TEXT(".")) ||
        text_equals(alt, TEXT("<*>")) || text_equals(alt, TEXT("<NON_REF>")))
        return ALT_NOTHING;
    bool breakend = first == '.' || last == '.' || memchr(alt.start, '[', alt.length) ||
                    memchr(alt.start, ']', alt.length);
    bool gapped = alt.length > 1 && memchr(alt.start, '-', alt.length); /* from an alignment */
    return first == '<' || last == '>' || breakend || gapped ? ALT_SYMBOLIC : ALT_MALFORMED;
}

bool vm_is_listed(vm_text ref, vm_text alt, int16_t number, vm_text gt) {
    if (!vm_is_sequence(alt) || text_equals(alt, ref) || is_too_long(ref, alt))
        return false;
    if (text_is_missing(gt))
        return true;
    for (vm_gt called = open_gt(gt, VM_MAX_ALTS); next_gt_allele(&called);)
        if (called.allele == number)
            return true;
    return false;
}

int vm_count_copies(const vm_allele_walk *walk) {
    int copies = 0;
    for (vm_gt called = open_gt(walk->gt, VM_MAX_ALTS); next_gt_allele(&called);)
        copies += called.allele == walk->number;
    return copies;
}

static int16_t slot_of(const vm_allele_walk *walk, int16_t number) {
    if (number <= 0)
        return number;
    vm_text alt = text_nth(walk->alts, ',', number - 1);
    if (text_equals(alt, walk->ref))
        return 0;
    return vm_is_sequence(alt) && !is_too_long(walk->ref, alt) ? number : VM_NO_ALLELE;
}

void vm_read_genotype(const vm_calls *calls, const vm_record *record, int ploidy, int16_t *slots) {
    const int16_t *genotype = record->genotype;
    bool fits = ploidy == 2 || genotype[0] == genotype[1];
    for (int i = 0; i < ploidy; i++)
        slots[i] = fits ? genotype[i > 0] : VM_LISTED;
    if (!is_polyploid(record))
        return;
    vm_allele_walk walk;
    vm_walk_alleles(&walk, calls, record);
    vm_gt called = open_gt(walk.gt, VM_MAX_ALTS);
    for (int i = 0; i < ploidy && next_gt_allele(&called); i++)
        slots[i] = slot_of(&walk, (int16_t)called.allele);
}
