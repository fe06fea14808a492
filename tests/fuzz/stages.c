#include "stages.h"

static int compare_records(const void *first, const void *second) {
    const vm_record *a = first, *b = second;
    return a->position != b->position ? COMPARE(a->position, b->position)
                                      : COMPARE(a->line, b->line);
}

/* Returns how many records were skipped. */
static int64_t check_tokens(const vm_scan *scan, const vm_tokens *tokens) {
    size_t length = (size_t)scan->length;
    int64_t accounted = scan->record_count;
    for (int reason = 0; reason < VM_SKIP_REASONS; reason++) {
        vm_tally own = tokens->skipped[reason];
        accounted += own.count;
        CHECK((size_t)own.value.start + own.value.length <= length);
    }
    CHECK(accounted <= scan->line_count);
    CHECK((size_t)scan->faulty_line.start + scan->faulty_line.length <= length);
    for (int64_t i = 0; i < scan->run_count; i++)
        CHECK((size_t)scan->runs[i].start + scan->runs[i].length <= length);
    for (int64_t i = 0; i < tokens->filter_count; i++)
        CHECK(tokens->filters[i].start + tokens->filters[i].length <= tokens->text_length);
    return accounted - scan->record_count;
}

call_set tokenize(const vm_tokenizer *options, vm_text input) {
    size_t most = (size_t)vm_most_records((int64_t)input.length);
    char *own = duplicate(input.start, input.length);
    vm_scan scan = {
        .text = own, .length = (int64_t)input.length, .runs = allocate(most, sizeof(vm_slice))};
    size_t entries = options->values ? 1 + (size_t)options->values->value_count : 0;
    vm_tokens tokens = {.filters = allocate(most, sizeof(vm_slice)),
                        .text = allocate(3 * input.length + VM_VALUE_ROOM * entries * most, 1)};
    vm_record *unsorted = allocate(most, sizeof *unsorted);
    vm_tokenizer given = *options;
    given.ploidy = given.ploidy ? given.ploidy : 2;
    vm_fault fault = vm_tokenize(&given, &scan, unsorted, &tokens);
    int64_t skipped = check_tokens(&scan, &tokens);
    vm_calls chunk = {unsorted, scan.record_count, tokens.text};
    vm_record *records = allocate((size_t)chunk.count, sizeof *records);
    char *text = allocate((size_t)tokens.text_length, 1);
    vm_wanted *contigs = allocate((size_t)scan.run_count, sizeof *contigs);
    for (int64_t run = 0; run < scan.run_count; run++)
        contigs[run].end = INT64_MAX;
    int64_t length = 0;
    CHECK(vm_append_records(&chunk, tokens.text_length, contigs, 0, records, text, &length) ==
          chunk.count);
    CHECK(length == tokens.text_length);
    qsort(records, (size_t)chunk.count, sizeof *records, compare_records);
    void *used[] = {own, contigs, unsorted, scan.runs, tokens.filters, tokens.text};
    for (size_t i = 0; i < sizeof used / sizeof *used; i++)
        free(used[i]);
    return (call_set){.calls = {records, chunk.count, text},
                      .ploidy = given.ploidy,
                      .fault = fault,
                      .text_length = length,
                      .line_count = scan.line_count,
                      .skipped = skipped};
}

call_set read_calls(const vm_tokenizer *options, vm_text input, const vm_sequences *reference) {
    call_set set = tokenize(options, input);
    vm_record *records = (vm_record *)set.calls.records;
    set.shapes = allocate((size_t)set.calls.count, sizeof *set.shapes);
    uint64_t digest = 0;
    CHECK(vm_describe(&set.calls, reference, set.shapes, &digest) == VM_OK);
    int64_t kept = 0;
    for (int64_t i = 0; i < set.calls.count; i++) {
        if (set.shapes[i].differs_from_reference)
            continue;
        CHECK(0 <= set.shapes[i].start && set.shapes[i].start < set.shapes[i].end);
        CHECK(set.shapes[i].end <= reference->offsets[1]);
        records[kept] = records[i];
        set.shapes[kept++] = set.shapes[i];
    }
    set.calls.count = kept;
    return with_new_verdicts(set);
}

call_set with_new_verdicts(call_set set) {
    set.verdicts = allocate((size_t)set.calls.count, sizeof *set.verdicts);
    set.replays = (vm_replays){allocate((size_t)set.calls.count, VM_MAX_PLOIDY * sizeof(vm_replay)),
                               VM_MAX_PLOIDY};
    return set;
}

void free_verdicts(call_set *set) {
    free(set->verdicts);
    free(set->replays.rows);
}

vm_replay replay_of(const call_set *set, int64_t record, int haplotype) {
    int32_t width = set->replays.width;
    return haplotype < width ? set->replays.rows[record * width + haplotype]
                             : (vm_replay){.allele = VM_NO_ALLELE};
}

void free_calls(call_set *set) {
    free((void *)set->calls.records);
    free((void *)set->calls.text);
    free(set->shapes);
    free_verdicts(set);
}

int match_calls(const vm_matcher *options, const vm_sequences *reference, call_set sides[2]) {
    vm_matcher given = *options;
    given.ploidy = given.ploidy ? given.ploidy : 2;
    call_set *truth = &sides[VM_TRUTH], *query = &sides[VM_QUERY];
    truth->replays.width = query->replays.width =
        vm_count_haplotypes(&given, &truth->calls, &query->calls);
    return vm_match(&given, reference, &truth->calls, &query->calls, truth->verdicts,
                    query->verdicts, &truth->replays, &query->replays);
}

/* All that the annotated VCF keeps of a verdict. */
static bool same_as_written(const call_set *first, int64_t i, const call_set *second, int64_t j) {
    for (int haplotype = 0; haplotype < VM_MAX_PLOIDY; haplotype++) {
        vm_replay a = replay_of(first, i, haplotype), b = replay_of(second, j, haplotype);
        if (a.allele != b.allele || a.shift != b.shift)
            return false;
    }
    const vm_verdict *a = &first->verdicts[i], *b = &second->verdicts[j];
    return a->label == b->label && a->kind == b->kind && a->passes == b->passes &&
           (a->matched & 1) == (b->matched & 1) && a->outbid == b->outbid && a->rival == b->rival;
}

bool same_verdicts(const call_set *first, const call_set *second) {
    for (int64_t i = 0; i < first->calls.count; i++) {
        const vm_verdict *a = &first->verdicts[i], *b = &second->verdicts[i];
        if (!same_as_written(first, i, second, i) || a->group != b->group ||
            a->cluster != b->cluster || a->scorer != b->scorer || a->matched != b->matched ||
            a->unproven != b->unproven)
            return false;
    }
    return true;
}

static const vm_names CONTIGS = {"c", (const int64_t[]){0, 1}, 1};
static const vm_names COLUMNS = {"CONFs", (const int64_t[]){0, 4, 4, 5}, 3};
static const vm_names LISTED = {",CONF,s", (const int64_t[]){0, 5, 5, 7}, 3};

/* Grows the buffer only when no line fits, so that the writer's own estimate is what is tested. */
static vm_text format_lines(const vm_annotation *annotation, const vm_line *lines, int64_t count) {
    ARRAY(char) text = {0};
    CHECK(RESERVE(text, 0) == VM_OK);
    int64_t *offsets = allocate((size_t)count + 1, sizeof *offsets);
    for (int64_t done = 0, room = 600; done < count;) {
        char *buffer = allocate((size_t)room, 1);
        int64_t fitted =
            vm_format_lines(annotation, lines + done, count - done, buffer, room, offsets);
        CHECK(RESERVE(text, text.count + (size_t)offsets[fitted]) == VM_OK);
        memcpy(text.data + text.count, buffer, (size_t)offsets[fitted]);
        text.count += (size_t)offsets[fitted];
        done += fitted;
        room += fitted ? 0 : room / 8;
        free(buffer);
    }
    free(offsets);
    return (vm_text){text.data, text.count};
}

static void index_lines(const vm_line *lines, int64_t count, bool csi) {
    uint64_t *offsets = allocate((size_t)count + 1, sizeof *offsets);
    int64_t room = vm_index_lines(lines, count, offsets, csi, NULL);
    uint8_t *index = allocate((size_t)room, 1);
    int64_t length = vm_index_lines(lines, count, offsets, csi, index);
    CHECK(0 <= length && length <= room);
    free(index);
    free(offsets);
}

static void check_read_back(vm_text text, int side, const call_set *written,
                            const vm_sequences *reference, bool alleles_only) {
    vm_tokenizer options = {.columns = 11,
                            .sample = side,
                            .ploidy = written->ploidy,
                            .score_key = "QQ",
                            .score_key_length = 2,
                            .score_in = VM_IN_FORMAT,
                            .alleles_only = true,
                            .annotated = true};
    call_set read = read_calls(&options, text, reference);
    int64_t count = written->calls.count;
    CHECK(read.fault == VM_WELL_FORMED && read.calls.count == count);
    vm_masks masks = {allocate((size_t)count, sizeof(uint64_t)), 1};
    CHECK(vm_read_verdicts(&read.calls, &COLUMNS, alleles_only, read.verdicts, &read.replays,
                           &masks) == count);
    for (int64_t i = 0; i < count; i++) {
        bool found = false; /* records at one position may come back in another order */
        for (int64_t j = 0; j < count && !found; j++)
            found = written->calls.records[i].position == read.calls.records[j].position &&
                    written->shapes[i].traits == read.shapes[j].traits &&
                    same_as_written(written, i, &read, j);
        CHECK(found);
    }
    free(masks.bits);
    free_calls(&read);
}

static vm_side decide(const call_set *set, int side, vm_masks *masks) {
    int64_t count = set->calls.count;
    *masks = (vm_masks){allocate((size_t)count, sizeof(uint64_t)), 1};
    for (int64_t i = 0; i < count; i++) {
        bool is_inside = set->shapes[i].start < 40 && set->shapes[i].start / 3 != 3;
        masks->bits[i] =
            1 << VM_TARGETED | is_inside << VM_CONFIDENT | is_inside << VM_FIRST_STRATUM;
    }
    uint64_t *outcomes = allocate((size_t)count, sizeof *outcomes);
    vm_decide(set->shapes, set->verdicts, masks, count, side, outcomes);
    return (vm_side){.calls = &set->calls,
                     .shapes = set->shapes,
                     .verdicts = set->verdicts,
                     .outcomes = outcomes,
                     .masks = masks,
                     .replays = &set->replays};
}

void check_round_trip(const call_set sides[2], const vm_sequences *reference, bool alleles_only) {
    vm_masks masks[2];
    vm_side decided[2] = {decide(&sides[0], 0, &masks[0]), decide(&sides[1], 1, &masks[1])};
    size_t most = (size_t)(sides[0].calls.count + sides[1].calls.count);
    double *weights = allocate((size_t)sides[VM_QUERY].calls.count, sizeof *weights);
    vm_annotation annotation = {{&decided[0], &decided[1]}, weights, &CONTIGS, &LISTED, false};
    vm_line *lines = allocate(most, sizeof *lines);
    int64_t count = vm_plan_lines(&annotation, lines);
    index_lines(lines, count, alleles_only);
    vm_text text = format_lines(&annotation, lines, count);
    annotation.keep_info = true; /* the input's INFO may hold our keys, so it is not read back */
    free((void *)format_lines(&annotation, lines, count).start);
    for (int side = 0; side < 2; side++) {
        check_read_back(text, side, &sides[side], reference, alleles_only);
        free(masks[side].bits);
        free((void *)decided[side].outcomes);
    }
    free((void *)text.start);
    free(lines);
    free(weights);
}
