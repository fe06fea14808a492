#include "match/blocks.h"

static vm_site make_site(const vm_batch *batch, int side, int64_t index) {
    const vm_record *record = &batch->calls[side]->records[index];
    vm_site site = {.low = UINT32_MAX,
                    .contig = record->contig,
                    .record = (int32_t)index,
                    .side = (uint8_t)side};
    if (record->ref_length == 1 && batch->calls[side]->text[record->text + 3] == '\t') {
        site.low = site.high = 2 * (uint32_t)record->position + 1; /* a SNP, as most are */
        return site;
    }
    vm_allele_walk walk;
    for (vm_walk_alleles(&walk, batch->calls[side], record); vm_next_allele(&walk);) {
        int32_t slack;
        vm_edit edit = matched_edit(batch, side, &walk, &slack);
        site.low = (uint32_t)MIN(site.low, edit_low(&edit) - 2 * slack);
        site.high = (uint32_t)MAX(site.high, edit_high(&edit));
        site.growth = MAX(site.growth, edit_growth(&edit));
        site.shrinkage = MAX(site.shrinkage, -edit_growth(&edit));
    }
    return site;
}

static bool comes_first(const vm_record *a, const vm_record *b) {
    return a->contig != b->contig ? a->contig < b->contig : a->position <= b->position;
}

static int compare_sites(const void *first, const void *second) {
    const vm_site *a = first, *b = second;
    if (a->contig != b->contig)
        return COMPARE(a->contig, b->contig);
    if (a->low != b->low)
        return COMPARE(a->low, b->low);
    return a->side != b->side ? COMPARE(a->side, b->side) : COMPARE(a->record, b->record);
}

/* Trimming moves a site past few others, so merging by position leaves little to sort. A pile of
 * records at one position is the exception, which insertion would sort in quadratic time. */
vm_status vm_order_sites(vm_batch *batch) {
    enum { FURTHEST_MOVE = 256 };
    bool is_sorted = true;
    const vm_calls *truth = batch->calls[VM_TRUTH], *query = batch->calls[VM_QUERY];
    size_t count = (size_t)(truth->count + query->count);
    TRY(RESERVE(batch->sites, count));
    vm_site *sites = batch->sites.data;
    int64_t next[2] = {0, 0};
    for (size_t placed = 0; placed < count; placed++) {
        bool from_truth =
            next[VM_QUERY] == query->count ||
            (next[VM_TRUTH] < truth->count &&
             comes_first(&truth->records[next[VM_TRUTH]], &query->records[next[VM_QUERY]]));
        int side = from_truth ? VM_TRUTH : VM_QUERY;
        vm_site site = make_site(batch, side, next[side]++);
        size_t at = placed;
        for (; is_sorted && at > 0 && compare_sites(&sites[at - 1], &site) > 0; at--) {
            sites[at] = sites[at - 1];
            is_sorted = placed - at < FURTHEST_MOVE;
        }
        sites[at] = site;
    }
    if (!is_sorted)
        qsort(sites, count, sizeof *sites, compare_sites);
    batch->sites.count = count;
    return VM_OK;
}

bool vm_separates(const char *gap, int64_t length, int64_t most_apart) {
    if (most_apart > 0 && most_apart >= length)
        return false;
    for (int64_t period = 1; period <= most_apart; period++)
        if (gap[0] == gap[period] && memcmp(gap, gap + period, (size_t)(length - period)) == 0)
            return false;
    return true;
}

vm_status vm_cut_blocks(vm_batch *batch) {
    enum { AHEAD = 32 };
    const vm_site *sites = batch->sites.data;
    size_t count = batch->sites.count;
    TRY(RESERVE(batch->blocks, count + 1));
    int64_t high = 0, lead[2] = {0, 0}; /* how far each side's haplotype can get ahead */
    for (size_t i = 0; i < count; i++) {
        const vm_site *site = &sites[i], *later = &sites[MIN(i + AHEAD, count - 1)];
        if (later->growth || later->shrinkage)
            __builtin_prefetch(site_contig(batch, later) + later->high / 2);
        int64_t gap_start = (high + 1) / 2;
        if (i == 0 || site->contig != site[-1].contig ||
            (site->low > high && vm_separates(site_contig(batch, site) + gap_start,
                                              site->low / 2 - gap_start, MAX(lead[0], lead[1])))) {
            batch->blocks.data[batch->blocks.count++] = (int32_t)i;
            high = lead[0] = lead[1] = 0;
        }
        high = MAX(high, site->high);
        lead[site->side] += site->growth;
        lead[!site->side] += site->shrinkage;
    }
    batch->blocks.data[batch->blocks.count] = (int32_t)count;
    return VM_OK;
}
