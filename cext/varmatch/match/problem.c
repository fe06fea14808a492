#include "match/problem.h"

int vm_compare_edits(const vm_edit *a, const vm_edit *b) {
    if (a->start != b->start)
        return COMPARE(a->start, b->start);
    if (a->end != b->end)
        return COMPARE(a->end, b->end);
    if (a->length != b->length)
        return COMPARE(a->length, b->length);
    return a->length == 1 ? COMPARE(*a->bases, *b->bases)
                          : memcmp(a->bases, b->bases, (size_t)a->length);
}

static int compare_alleles(const void *first, const void *second) {
    const vm_allele *a = first, *b = second;
    int order = vm_compare_edits(&a->edit, &b->edit);
    return order ? order : COMPARE(a->edit.allele, b->edit.allele);
}

static void add_copies(const vm_problem *problem, vm_allele *allele, int count) {
    allele->dosage = (uint8_t)MIN(allele->dosage + count, problem->batch->options->ploidy);
    allele->copies = by_alleles(problem) ? 1 : allele->dosage;
}

static vm_status add_allele(vm_problem *problem, vm_edit edit, int32_t slack, int dosage) {
    TRY(RESERVE(problem->alleles, problem->alleles.count + 1));
    vm_allele *allele = &problem->alleles.data[problem->alleles.count++];
    *allele =
        (vm_allele){.edit = edit, .slack = slack, .variant = (int32_t)problem->variants.count};
    add_copies(problem, allele, dosage);
    return VM_OK;
}

/* Two ALTs may spell the same edit. Their copies add up, if the record says how many there are. */
static void keep_distinct(vm_problem *problem, size_t first, bool has_dosages) {
    vm_allele *alleles = problem->alleles.data;
    size_t kept = first + 1;
    vm_sort(alleles + first, problem->alleles.count - first, sizeof *alleles, compare_alleles);
    for (size_t i = kept; i < problem->alleles.count; i++) {
        if (vm_compare_edits(&alleles[kept - 1].edit, &alleles[i].edit))
            alleles[kept++] = alleles[i];
        else if (has_dosages)
            add_copies(problem, &alleles[kept - 1], alleles[i].dosage);
    }
    problem->alleles.count = kept;
}

/* An edit that changes nothing, but keeps other records off the haplotype. */
static vm_edit reference_claim(const vm_problem *problem, vm_edit edit) {
    edit.bases = problem->contig + edit.start;
    edit.length = edit.end - edit.start;
    edit.allele = 0;
    return edit;
}

static int count_reference_copies(const vm_batch *batch, const vm_site *site) {
    int16_t slots[VM_MAX_PLOIDY];
    int ploidy = batch->options->ploidy, count = 0;
    vm_read_genotype(batch->calls[site->side], site_record(batch, site), ploidy, slots);
    for (int i = 0; i < ploidy; i++)
        count += !slots[i];
    return count;
}

static vm_status add_alleles(vm_problem *problem, const vm_site *site) {
    const vm_batch *batch = problem->batch;
    const vm_record *record = site_record(batch, site);
    size_t first = problem->alleles.count;
    vm_allele_walk walk;
    for (vm_walk_alleles(&walk, batch->calls[site->side], record); vm_next_allele(&walk);) {
        int32_t slack;
        vm_edit edit = matched_edit(batch, site->side, &walk, &slack);
        TRY(add_allele(problem, edit, slack, vm_dosage(&walk, batch->options->ploidy)));
    }
    bool has_ref_bases = site->low % 2; /* opposite a plain insertion there are none to claim */
    bool may_claim = batch->options->whole_ref && has_ref_bases && !by_alleles(problem);
    int claims = may_claim ? count_reference_copies(batch, site) : 0;
    if (claims)
        TRY(add_allele(problem, reference_claim(problem, problem->alleles.data[first].edit), 0,
                       claims));
    if (problem->alleles.count > first + 1)
        keep_distinct(problem, first, record->genotype[0] != VM_LISTED || is_polyploid(record));
    return VM_OK;
}

static vm_status add_variant(vm_problem *problem, int32_t index) {
    const vm_site *site = &problem->batch->sites.data[index];
    const vm_record *record = site_record(problem->batch, site);
    size_t first = problem->alleles.count;
    TRY(add_alleles(problem, site));
    int32_t count = (int32_t)(problem->alleles.count - first);
    vm_variant *variant = &problem->variants.data[problem->variants.count++];
    *variant = (vm_variant){.allele_count = count,
                            .site = index,
                            .low = site->low,
                            .high = site->high,
                            .score = site->side == VM_TRUTH ? -INFINITY : ranked_score(record),
                            .side = site->side,
                            .preferred = site->side == VM_TRUTH || record->flags & VM_PASSES,
                            .twin = NOBODY,
                            .group = NOBODY};
    variant->cluster = problem->variants.data->site;
    return VM_OK;
}

/* A best matching needs no more haplotypes beside the first than there are records to match, so
 * only in a large block can a record have too many ALTs. */
static void count_haplotypes(vm_problem *problem) {
    memset(problem->least_alts, 0, sizeof problem->least_alts);
    problem->haplotypes = by_alleles(problem) ? 1 : problem->batch->options->ploidy;
    for (size_t i = 0; by_alleles(problem) && i < problem->variants.count; i++) {
        vm_variant *variant = &problem->variants.data[i];
        int alts = offered_alts(problem, variant);
        for (int haplotype = 1; haplotype < alts; haplotype++)
            if (haplotype >= problem->haplotypes || alts < problem->least_alts[haplotype])
                problem->least_alts[haplotype] = (uint8_t)alts;
        problem->haplotypes = MAX(problem->haplotypes, alts);
        variant->crowded =
            alts && alts < variant->allele_count && problem->variants.count >= VM_MAX_PLOIDY;
    }
}

vm_status vm_load_problem(vm_problem *problem, const int32_t *sites, size_t count, uint8_t mode) {
    const vm_batch *batch = problem->batch;
    problem->mode = batch->options->vcfeval_rules ? mode | ONE_ALT : mode;
    problem->budget = batch->options->budget;
    problem->contig = count ? site_contig(batch, &batch->sites.data[*sites]) : NULL;
    problem->variants.count = problem->alleles.count = 0;
    TRY(RESERVE(problem->variants, count));
    for (size_t i = 0; i < count; i++)
        TRY(add_variant(problem, sites[i]));
    for (size_t i = 0, first = 0; i < count; i++) { /* only now have the alleles stopped moving */
        problem->variants.data[i].alleles = &problem->alleles.data[first];
        first += (size_t)problem->variants.data[i].allele_count;
    }
    count_haplotypes(problem);
    return VM_OK;
}

vm_status vm_measure_distances(vm_problem *problem) {
    for (size_t i = 0; i < problem->variants.count; i++) {
        const vm_variant *variant = &problem->variants.data[i];
        int32_t total = 0;
        if (is_stopped(problem))
            return VM_CANCELLED;
        for (int32_t number = 0; number < variant->allele_count; number++) {
            const vm_edit *edit = &variant->alleles[number].edit;
            vm_text ref = {problem->contig + edit->start, (size_t)(edit->end - edit->start)};
            vm_text alt = {edit->bases, (size_t)edit->length};
            int64_t distance;
            TRY(vm_distance_within(&problem->ruler, ref, alt, VM_NO_LIMITS, &distance));
            total += (int32_t)distance * variant->alleles[number].dosage;
        }
        variant_verdict(problem, variant)->distance = total;
    }
    return VM_OK;
}

void vm_free_problem(vm_problem *problem) {
    free(problem->variants.data);
    free(problem->alleles.data);
    free(problem->ruler.rows.data);
}
