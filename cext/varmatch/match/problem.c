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

static vm_status add_allele(vm_problem *problem, vm_edit edit, int32_t slack) {
    TRY(RESERVE(problem->alleles, problem->alleles.count + 1));
    problem->alleles.data[problem->alleles.count++] =
        (vm_allele){.edit = edit, .slack = slack, .variant = (int32_t)problem->variants.count};
    return VM_OK;
}

/* Two ALTs may spell the same edit. */
static void keep_distinct(vm_problem *problem, size_t first) {
    vm_allele *alleles = problem->alleles.data;
    size_t kept = first + 1;
    vm_sort(alleles + first, problem->alleles.count - first, sizeof *alleles, compare_alleles);
    for (size_t i = kept; i < problem->alleles.count; i++)
        if (vm_compare_edits(&alleles[kept - 1].edit, &alleles[i].edit))
            alleles[kept++] = alleles[i];
    problem->alleles.count = kept;
}

/* An edit that changes nothing, but keeps other records off the haplotype. */
static vm_edit reference_claim(const vm_problem *problem, vm_edit edit) {
    edit.bases = problem->contig + edit.start;
    edit.length = edit.end - edit.start;
    edit.allele = 0;
    return edit;
}

static vm_status add_alleles(vm_problem *problem, const vm_site *site) {
    const vm_batch *batch = problem->batch;
    const vm_record *record = site_record(batch, site);
    size_t first = problem->alleles.count;
    vm_allele_walk walk;
    for (vm_walk_alleles(&walk, batch->calls[site->side], record); vm_next_allele(&walk);) {
        int32_t slack;
        vm_edit edit = matched_edit(batch, site->side, &walk, &slack);
        TRY(add_allele(problem, edit, slack));
    }
    bool has_ref_bases = site->low % 2; /* opposite a plain insertion there are none to claim */
    if (batch->options->whole_ref && has_ref_bases && !by_alleles(problem) &&
        (!record->genotype[0] || !record->genotype[1]))
        TRY(add_allele(problem, reference_claim(problem, problem->alleles.data[first].edit), 0));
    if (problem->alleles.count > first + 1)
        keep_distinct(problem, first);
    return VM_OK;
}

static vm_status add_variant(vm_problem *problem, int32_t index) {
    const vm_site *site = &problem->batch->sites.data[index];
    const vm_record *record = site_record(problem->batch, site);
    size_t first = problem->alleles.count;
    TRY(add_alleles(problem, site));
    int32_t count = (int32_t)(problem->alleles.count - first);
    bool homozygous = count == 1 && record->genotype[0] > 0 && record->genotype[1] > 0;
    vm_variant *variant = &problem->variants.data[problem->variants.count++];
    *variant = (vm_variant){.allele_count = count,
                            .site = index,
                            .low = site->low,
                            .high = site->high,
                            .score = site->side == VM_TRUTH ? -INFINITY : ranked_score(record),
                            .side = site->side,
                            .copies = homozygous && !by_alleles(problem) ? TWO_COPIES : ONE_COPY,
                            .homozygous = homozygous,
                            .preferred = site->side == VM_TRUTH || record->flags & VM_PASSES,
                            .twin = NOBODY,
                            .group = NOBODY};
    variant->cluster = problem->variants.data->site;
    return VM_OK;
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
    return VM_OK;
}

vm_status vm_measure_distances(vm_problem *problem) {
    for (size_t i = 0; i < problem->variants.count; i++) {
        const vm_variant *variant = &problem->variants.data[i];
        int32_t total = 0, distance;
        if (is_stopped(problem))
            return VM_CANCELLED;
        for (int32_t number = 0; number < variant->allele_count; number++) {
            const vm_edit *edit = &variant->alleles[number].edit;
            vm_text ref = {problem->contig + edit->start, (size_t)(edit->end - edit->start)};
            vm_text alt = {edit->bases, (size_t)edit->length};
            TRY(vm_edit_distance(&problem->scratch, ref, alt, &distance));
            total += distance;
        }
        variant_verdict(problem, variant)->distance = variant->homozygous ? 2 * total : total;
    }
    return VM_OK;
}

void vm_free_problem(vm_problem *problem) {
    free(problem->variants.data);
    free(problem->alleles.data);
    vm_free_alignment(&problem->scratch);
}
