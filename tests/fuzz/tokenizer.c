/* Any bytes as VCF records: tokenized, described, matched, written and read back.
 * The first two bytes choose the options. */
#include "stages.h"

enum { LENGTH = 30000 };

/* Every REF fits an ambiguity code, so that most records get past the check of REF. */
static vm_sequences reference(void) {
    static char bases[LENGTH];
    static const int64_t offsets[] = {0, LENGTH};
    if (!*bases)
        memset(bases, 'R', LENGTH);
    return (vm_sequences){bases, offsets};
}

/* Every layout, and every place. */
static const vm_source SOURCES[] = {
    {0, VM_IN_FORMAT, VM_BY_ALT},         {0, VM_IN_FORMAT, VM_SHARE_OF_DEPTHS},
    {0, VM_IN_FORMAT, VM_SHARE_OF_TIERS}, {0, VM_IN_INFO, VM_BY_ALT},
    {1, VM_IN_FORMAT, VM_BY_ALLELE},      {1, VM_IN_INFO, VM_FIRST_VALUE},
    {2, VM_IN_QUAL, VM_FIRST_VALUE},
};
#define ENTRY "QUERY_VALUES"
static const char KEYS[] = ENTRY "\tAF\tAD\t\tAF\tAD\tDP\tQUAL\t";
static const vm_value_plan PLAN = {SOURCES, KEYS, sizeof KEYS - 1, sizeof SOURCES / sizeof *SOURCES,
                                   3};

static vm_tokenizer choose_options(uint8_t shape, uint8_t flags) {
    static const char *const keys[] = {"GQ", "DP", "FT", "QQ"};
    int samples = shape % 4;
    bool annotated = samples && flags >> 4 & 1;
    return (vm_tokenizer){.columns = 9 + samples,
                          .sample = samples - 1,
                          .score_key = keys[shape >> 2 & 3],
                          .score_key_length = 2,
                          .score_in = shape >> 4 & 7,
                          .alleles_only = flags & 1,
                          .skip_filtered = flags >> 1 & 1,
                          .as_vcfeval = flags >> 2 & 1,
                          .keep_info = flags >> 3 & 1,
                          .annotated = annotated,
                          .somatic = flags >> 5 & 1,
                          .values = !annotated && flags >> 7 ? &PLAN : NULL};
}

/* A stored run may have been edited or damaged. */
static void read_stored_verdicts(call_set *set) {
    const vm_names columns = {"CONFs", (const int64_t[]){0, 4, 4, 5}, 3};
    vm_masks masks = {allocate((size_t)set->calls.count, sizeof(uint64_t)), 1};
    CHECK(vm_read_verdicts(&set->calls, &columns, 0, set->verdicts, &set->replays, &masks) <=
          set->calls.count);
    free(masks.bits);
}

static void read_values(const vm_calls *calls) {
    double *values = allocate((size_t)(calls->count * PLAN.value_count), sizeof *values);
    vm_read_values(calls, ENTRY, sizeof ENTRY - 1, PLAN.value_count, values);
    free(values);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (size < 2)
        return 0;
    vm_tokenizer options = choose_options(data[0], data[1]);
    vm_text input = {(const char *)data + 2, size - 2};
    vm_sequences contig = reference();
    call_set sides[2];
    sides[VM_QUERY] = read_calls(&options, input, &contig);
    options.sample = MIN(options.sample, 0);
    sides[VM_TRUTH] = read_calls(&options, input, &contig);
    read_values(&sides[VM_QUERY].calls);
    if (options.annotated) {
        read_stored_verdicts(&sides[VM_QUERY]);
    } else {
        vm_matcher matcher = {.modes = {options.alleles_only ? VM_ALLELES_ONLY : 0},
                              .mode_count = 1,
                              .threads = 1,
                              .budget = 2000,
                              .local_distance = 30};
        CHECK(match_calls(&matcher, &contig, sides) == VM_OK);
        check_round_trip(sides, &contig, options.alleles_only);
    }
    free_calls(&sides[VM_TRUTH]);
    free_calls(&sides[VM_QUERY]);
    return 0;
}
