/* Shares the blocks out among threads, and solves each in every mode. */
#include "match/blocks.h"
#include "match/outbid.h"
#include "match/solve.h"
#include "match/verdicts.h"
#include "util/pool.h"

/* Small enough that one hard block holds up few others. */
enum { BLOCKS_PER_TASK = 32 };

typedef struct {
    vm_problem problem;
    vm_solver solver;
    vm_rematch rematch;
    ARRAY(int32_t) sites; /* to load */
} workspace;

typedef struct job {
    vm_status (*stage)(const struct job *shared, workspace *own, int32_t first, int32_t last);
    vm_batch batch;
    workspace *workspaces; /* one for each thread */
    bool needs_distances;
} job;

/* Allele modes show the haplotypes up to the last that the record is on. */
static void record_replays(const vm_problem *problem, const vm_variant *variant) {
    vm_replay *replays = site_replays(problem->batch, variant_site(problem, variant));
    int used = problem->haplotypes;
    while (used && !replayed_allele(variant, used - 1))
        used--;
    int shown = used && !by_alleles(problem) ? problem->haplotypes : used;
    for (int i = 0; i < shown; i++) {
        const vm_allele *allele = replayed_allele(variant, i);
        replays[i] = (vm_replay){allele ? allele->edit.allele : 0, variant->replayed.shifts[i]};
    }
}

static void record_leading_mode(const vm_problem *problem) {
    for (size_t i = 0; i < problem->variants.count; i++) {
        const vm_variant *variant = &problem->variants.data[i];
        bool matched = variant->group != NOBODY;
        uint8_t kind = by_alleles(problem) ? VM_ALLELE_MATCH : VM_GENOTYPE_MATCH;
        vm_verdict *verdict = variant_verdict(problem, variant);
        verdict->group = matched ? variant->group : variant->site;
        verdict->cluster = variant->cluster;
        verdict->kind = matched ? kind : VM_UNMATCHED;
        verdict->passes = variant->preferred;
        record_replays(problem, variant);
    }
}

static void record_mode(const vm_problem *problem, int number) {
    for (size_t i = 0; i < problem->variants.count; i++) {
        const vm_variant *variant = &problem->variants.data[i];
        vm_verdict *verdict = variant_verdict(problem, variant);
        verdict->matched |= (uint16_t)((variant->group != NOBODY) << number);
        verdict->unproven |= (uint16_t)(variant->unproven << number);
    }
}

/* The second pass: leftovers that have the right allele and the wrong genotype. It takes one ALT
 * of each, as hap.py does for FP.gt. */
static vm_status match_leftover_alleles(workspace *own, uint8_t mode) {
    vm_problem *problem = &own->problem;
    size_t count = 0;
    for (size_t i = 0; i < problem->variants.count; i++)
        if (!(variant_verdict(problem, &problem->variants.data[i])->matched & 1))
            own->sites.data[count++] = problem->variants.data[i].site;
    TRY(vm_load_problem(problem, own->sites.data, count, mode | VM_ALLELES_ONLY | ONE_ALT));
    TRY(vm_solve(&own->solver, problem));
    for (size_t i = 0; i < problem->variants.count; i++) {
        const vm_variant *variant = &problem->variants.data[i];
        vm_verdict *verdict = variant_verdict(problem, variant);
        if (variant->unproven) {
            verdict->unproven |= 1;
            verdict->cluster = variant->cluster;
        }
        if (variant->group != NOBODY) {
            verdict->group = variant->group;
            verdict->kind = VM_ALLELE_MATCH;
        }
    }
    return VM_OK;
}

/* The ALT that a diploid record calls, if it calls just one; otherwise 0. */
static int16_t only_alt(const vm_record *record) {
    int16_t low = MIN(record->genotype[0], record->genotype[1]);
    int16_t high = MAX(record->genotype[0], record->genotype[1]);
    return high > 0 && (low <= 0 || low == high) ? high : 0;
}

static bool is_same_call(const vm_batch *batch, const vm_site *a, const vm_site *b) {
    const vm_record *first = site_record(batch, a), *second = site_record(batch, b);
    if (a->side == b->side || first->position != second->position || !only_alt(first) ||
        only_alt(first) != only_alt(second) ||
        (first->genotype[0] == first->genotype[1]) != (second->genotype[0] == second->genotype[1]))
        return false;
    return have_same_alleles(batch->calls[a->side]->text + first->text,
                             batch->calls[b->side]->text + second->text);
}

/* The edit distance of a one-allele site where it is plain to see, or else 0. */
static int32_t plain_distance(const vm_batch *batch, const vm_site *site) {
    vm_allele_walk walk;
    vm_walk_alleles(&walk, batch->calls[site->side], site_record(batch, site));
    if (!vm_next_allele(&walk))
        return 0;
    vm_edit edit = vm_current_edit(&walk);
    int32_t replaced = edit.end - edit.start;
    return edit_is_indel(&edit) || replaced + edit.length == 2 ? MAX(replaced, edit.length) : 0;
}

/* Most blocks are one diploid call that both files write alike. The solver would say the same,
 * slower. */
static bool settle_same_call(const job *shared, int32_t first) {
    const vm_batch *batch = &shared->batch;
    const vm_site *sites = &batch->sites.data[first];
    int32_t distance = shared->needs_distances ? plain_distance(batch, sites) : 0;
    if ((shared->needs_distances && !distance) || batch->options->whole_ref ||
        batch->options->ploidy != 2 || !is_same_call(batch, sites, sites + 1))
        return false;
    for (const vm_site *site = sites; site < sites + 2; site++) {
        const vm_record *record = site_record(batch, site);
        vm_verdict *verdict = site_verdict(batch, site);
        int16_t alt = only_alt(record),
                other = record->genotype[0] == record->genotype[1] ? alt : 0;
        verdict->group = verdict->cluster = first;
        verdict->matched = (uint16_t)((1 << batch->options->mode_count) - 1);
        vm_replay *replays = site_replays(batch, site);
        replays[0].allele = alt;
        replays[1].allele = batch->options->modes[0] & VM_ALLELES_ONLY ? VM_NO_ALLELE : other;
        verdict->distance = other ? 2 * distance : distance;
        verdict->kind = VM_GENOTYPE_MATCH;
        verdict->passes = site->side == VM_TRUTH || record->flags & VM_PASSES;
    }
    return true;
}

static vm_status match_block(const job *shared, workspace *own, int32_t first, int32_t last) {
    const vm_matcher *options = shared->batch.options;
    vm_problem *problem = &own->problem;
    if (last - first == 2 && settle_same_call(shared, first))
        return VM_OK;
    TRY(RESERVE(own->sites, last - first));
    for (int32_t site = first; site < last; site++)
        own->sites.data[site - first] = site;
    for (int number = 0; number < options->mode_count; number++) {
        TRY(vm_load_problem(problem, own->sites.data, (size_t)(last - first),
                            options->modes[number]));
        if (number == 0 && shared->needs_distances)
            TRY(vm_measure_distances(problem));
        TRY(vm_solve(&own->solver, problem));
        record_mode(problem, number);
        if (number == 0)
            record_leading_mode(problem);
    }
    if (options->modes[0] & VM_ALLELES_ONLY)
        return VM_OK;
    return match_leftover_alleles(own, options->modes[0]);
}

static vm_status rematch_block(const job *shared, workspace *own, int32_t first, int32_t last) {
    if (last - first <= 2 || shared->batch.options->vcfeval_rules)
        return VM_OK;
    return vm_find_outbid(&own->rematch, &own->solver, &own->problem, first, last);
}

static vm_status run_blocks(void *context, int worker, size_t task) {
    const job *shared = context;
    const vm_batch *batch = &shared->batch;
    if (vm_is_cancelled(batch->options->cancel))
        return VM_CANCELLED;
    size_t end = MIN((task + 1) * BLOCKS_PER_TASK, batch->blocks.count);
    for (size_t block = task * BLOCKS_PER_TASK; block < end; block++)
        TRY(shared->stage(shared, &shared->workspaces[worker], batch->blocks.data[block],
                          batch->blocks.data[block + 1]));
    return VM_OK;
}

static void clear_verdicts(int64_t count, vm_verdict *verdicts, vm_replays replays) {
    for (int64_t i = 0; i < count; i++)
        verdicts[i] = (vm_verdict){.scorer = NOBODY};
    for (int64_t i = 0; i < count * replays.width; i++)
        replays.rows[i] = (vm_replay){.allele = VM_NO_ALLELE};
}

static vm_status run(job *shared) {
    vm_batch *batch = &shared->batch;
    const vm_matcher *options = batch->options;
    shared->needs_distances = options->distances;
    for (int number = 0; number < options->mode_count; number++)
        shared->needs_distances |= options->modes[number] & VM_EDIT_COST;
    for (int worker = 0; worker < options->threads; worker++)
        shared->workspaces[worker].problem.batch = batch;
    for (int side = 0; side < 2; side++)
        clear_verdicts(batch->calls[side]->count, batch->verdicts[side], *batch->replays[side]);
    TRY(vm_order_sites(batch));
    TRY(vm_cut_blocks(batch));
    size_t tasks = (batch->blocks.count + BLOCKS_PER_TASK - 1) / BLOCKS_PER_TASK;
    shared->stage = match_block;
    TRY(vm_run_tasks(run_blocks, shared, tasks, options->threads));
    TRY(vm_finish_verdicts(batch));
    shared->stage = rematch_block;
    return vm_run_tasks(run_blocks, shared, tasks, options->threads);
}

static int32_t most_alts(const vm_calls *calls) {
    int32_t most = 0;
    for (const vm_record *record = calls->records; record < calls->records + calls->count;
         record++) {
        if (record->genotype[0] != VM_LISTED)
            continue;
        int32_t alts = 0;
        vm_allele_walk walk;
        for (vm_walk_alleles(&walk, calls, record); vm_next_allele(&walk);)
            alts++;
        most = MAX(most, alts);
    }
    return most;
}

int32_t vm_count_haplotypes(const vm_matcher *options, const vm_calls *truth,
                            const vm_calls *query) {
    if (!(options->modes[0] & VM_ALLELES_ONLY))
        return MAX(2, options->ploidy);
    int32_t in_truth = most_alts(truth), in_query = most_alts(query);
    return MAX(2, MIN(VM_MAX_PLOIDY, MAX(in_truth, in_query)));
}

int vm_match(const vm_matcher *options, const vm_sequences *sequences, const vm_calls *truth,
             const vm_calls *query, vm_verdict *truth_verdicts, vm_verdict *query_verdicts,
             const vm_replays *truth_replays, const vm_replays *query_replays) {
    job shared = {.batch = {.options = options,
                            .sequences = sequences,
                            .calls = {truth, query},
                            .verdicts = {truth_verdicts, query_verdicts},
                            .replays = {truth_replays, query_replays}},
                  .workspaces = calloc((size_t)options->threads, sizeof(workspace))};
    if (!shared.workspaces)
        return VM_NO_MEMORY;
    vm_status status = run(&shared);
    for (int worker = 0; worker < options->threads; worker++) {
        vm_free_problem(&shared.workspaces[worker].problem);
        vm_free_solver(&shared.workspaces[worker].solver);
        vm_free_rematch(&shared.workspaces[worker].rematch);
        free(shared.workspaces[worker].sites.data);
    }
    free(shared.workspaces);
    free(shared.batch.sites.data);
    free(shared.batch.blocks.data);
    return status;
}
