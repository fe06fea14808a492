/* Any bytes as BCF records: decoded whole, in little room and in part, and then tokenized.
 * The first byte chooses the options. */
#include <math.h>

#include "bcf/values.h"
#include "stages.h"

enum { ANY_KEY = VM_BCF_FILTER | VM_BCF_INFO | VM_BCF_FORMAT };

static vm_bcf_layout choose_layout(uint8_t choice) {
    static const char names[] = "PASSlowXDBGTGQPSFTonetwo";
    static const vm_bcf_name keys[] = {{0, 4, VM_BCF_FILTER},  {4, 3, VM_BCF_FILTER},
                                       {7, 1, ANY_KEY},        {8, 2, ANY_KEY | VM_BCF_FLAG},
                                       {10, 2, VM_BCF_FORMAT}, {0, 0, 0},
                                       {12, 2, ANY_KEY},       {14, 2, VM_BCF_FORMAT},
                                       {16, 2, VM_BCF_FORMAT}};
    static const vm_bcf_name contigs[] = {{18, 3, VM_BCF_CONTIG}, {0}, {21, 3, VM_BCF_CONTIG}};
    return (vm_bcf_layout){.names = names,
                           .contigs = contigs,
                           .contig_count = sizeof contigs / sizeof *contigs,
                           .keys = keys,
                           .key_count = sizeof keys / sizeof *keys,
                           .samples = choice & 3,
                           .sample_count = choice & 3,
                           .is_2_1 = choice >> 2 & 1,
                           .marks_first = choice >> 3 & 1};
}

typedef struct {
    vm_bcf_run run;
    int fault;
} decoded;

/* The room grows by a quarter each time, so that records meet its end at many places. */
static decoded decode(const vm_bcf_layout *layout, const uint8_t *data, size_t size, int64_t room) {
    vm_bcf_run run = {data, (int64_t)size, .text = allocate((size_t)room, 1), .capacity = room};
    int fault;
    while ((fault = vm_bcf_decode(layout, &run)) == VM_BCF_NO_ROOM) {
        run.capacity += run.capacity / 4 + 1;
        char *more = memcpy(allocate((size_t)run.capacity, 1), run.text, (size_t)run.written);
        free(run.text);
        run.text = more;
    }
    return (decoded){run, fault};
}

static vm_text text_of(const decoded *own) {
    return (vm_text){own->run.text, (size_t)own->run.written};
}

/* Each record is one line with the header's columns, whatever its strings hold. */
static call_set scan(const vm_tokenizer *options, const decoded *own) {
    call_set set = tokenize(options, text_of(own));
    CHECK(set.fault == VM_WELL_FORMED && set.line_count == own->run.records);
    CHECK(set.calls.count + set.skipped == set.line_count);
    return set;
}

/* What is left out changes neither the calls nor what counts as damage. */
static void check_narrowed(vm_bcf_layout layout, const decoded *whole, uint8_t choice) {
    int32_t sample = layout.samples ? (int32_t)((choice >> 4) % layout.samples) : -1;
    layout.first_sample = MAX(sample, 0);
    layout.sample_count = sample >= 0;
    layout.skips_info = true;
    decoded part = decode(&layout, whole->run.data, (size_t)whole->run.size, 1 << 12);
    CHECK(part.fault == whole->fault && part.run.read == whole->run.read);
    vm_tokenizer options = {.columns = 9 + (int32_t)layout.samples,
                            .sample = sample,
                            .ploidy = 2,
                            .score_key = "GQ",
                            .score_key_length = 2,
                            .score_in = choice >> 7 ? VM_IN_FORMAT : VM_IN_QUAL,
                            .alleles_only = sample < 0};
    call_set a = scan(&options, whole), b = scan(&options, &part);
    CHECK(a.calls.count == b.calls.count);
    CHECK(text_equals((vm_text){a.calls.text, (size_t)a.text_length},
                      (vm_text){b.calls.text, (size_t)b.text_length}));
    free_calls(&a);
    free_calls(&b);
    free(part.run.text);
}

static void check_float(uint32_t bits) {
    char ours[SPARE_TEXT], theirs[SPARE_TEXT];
    float value;
    memcpy(&value, &bits, sizeof value);
    *vm_put_bcf_float(ours, bits) = '\0';
    snprintf(theirs, sizeof theirs, "%g", value);
    CHECK(isnan(value) || !strcmp(ours, theirs));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (size < 5)
        return 0;
    check_float(load_32(data + size - 4));
    uint8_t choice = *data++;
    size--;
    vm_bcf_layout layout = choose_layout(choice);
    decoded whole = decode(&layout, data, size, 1 << 12), cramped = decode(&layout, data, size, 1);
    CHECK(cramped.fault == whole.fault && text_equals(text_of(&cramped), text_of(&whole)));
    int64_t count, framed = vm_bcf_frame(data, (int64_t)size, &count);
    CHECK(framed >= whole.run.read && framed <= (int64_t)size);
    CHECK(whole.fault || (count == whole.run.records && framed == (int64_t)size));
    check_narrowed(layout, &whole, choice);
    free(whole.run.text);
    free(cramped.run.text);
    return 0;
}
