#include "vcf/align.h"
#include "sequence.h"

enum { GAP_EXTEND = -1, IMPOSSIBLE = INT32_MIN / 2 };

typedef struct {
    int32_t match, mismatch, gap_open;
    bool ends_gaps_early; /* where a longer gap would score the same */
} scoring;

static const scoring HAPPY = {1, -4, -6, false}, VCFEVAL = {0, -1, -1, true};

/* Larger alleles are paired from the left: aligning them would take more memory than it is worth.
 */
enum { MOST_CELLS = 1 << 24 };

/* A trace cell holds the best step into it, and whether each kind of gap was extended. */
enum { STEP_MASK = 3, INSERT_EXTENDS = 4, DELETE_EXTENDS = 8 };

static void pair_from_left(vm_alignment *self, size_t ref_length, size_t alt_length) {
    size_t pairs = MIN(ref_length, alt_length);
    self->steps.count = MAX(ref_length, alt_length);
    memset(self->steps.data, STEP_PAIR, pairs);
    memset(self->steps.data + pairs, ref_length > pairs ? STEP_DELETE : STEP_INSERT,
           self->steps.count - pairs);
}

static int32_t pair_score(scoring rule, char a, char b) {
    return a == 'N' || b == 'N' ? 0 : a == b ? rule.match : rule.mismatch;
}

static uint8_t lengthen_gap(scoring rule, int32_t *gap, int32_t before, uint8_t extends) {
    bool extended = *gap >= before + rule.gap_open + rule.ends_gaps_early;
    *gap = (extended ? *gap : before + rule.gap_open) + GAP_EXTEND;
    return extended ? extends : 0;
}

static void fill_trace(vm_alignment *self, scoring rule, vm_text ref, vm_text alt) {
    int32_t *best = self->rows.data, *deleting = best + alt.length + 1;
    for (size_t j = 0; j <= alt.length; j++) {
        best[j] = j ? rule.gap_open + GAP_EXTEND * (int32_t)j : 0;
        deleting[j] = IMPOSSIBLE;
    }
    for (size_t i = 1; i <= ref.length; i++) {
        int32_t diagonal = best[0], inserting = IMPOSSIBLE;
        best[0] = rule.gap_open + GAP_EXTEND * (int32_t)i;
        for (size_t j = 1; j <= alt.length; j++) {
            uint8_t cell = lengthen_gap(rule, &inserting, best[j - 1], INSERT_EXTENDS) |
                           lengthen_gap(rule, &deleting[j], best[j], DELETE_EXTENDS);
            int32_t pairing = diagonal + pair_score(rule, ref.start[i - 1], alt.start[j - 1]);
            diagonal = best[j];
            best[j] = MAX(pairing, MAX(inserting, deleting[j]));
            if (best[j] != pairing)
                cell |= best[j] == deleting[j] ? STEP_DELETE : STEP_INSERT;
            self->trace.data[(i - 1) * alt.length + j - 1] = cell;
        }
    }
}

static void follow_trace(vm_alignment *self, size_t ref_length, size_t alt_length) {
    size_t i = ref_length, j = alt_length, room = i + j, first = room;
    uint8_t step = STEP_PAIR;
    for (bool in_gap = false; i || j;) {
        if (i && j) {
            uint8_t cell = self->trace.data[(i - 1) * alt_length + j - 1];
            step = in_gap ? step : cell & STEP_MASK;
            in_gap =
                step != STEP_PAIR && cell & (step == STEP_INSERT ? INSERT_EXTENDS : DELETE_EXTENDS);
        } else {
            step = i ? STEP_DELETE : STEP_INSERT;
        }
        self->steps.data[--first] = step;
        i -= step != STEP_INSERT;
        j -= step != STEP_DELETE;
    }
    self->steps.count = room - first;
    memmove(self->steps.data, self->steps.data + first, self->steps.count);
}

static vm_status align(vm_alignment *self, scoring rule, bool is_plain, vm_text ref, vm_text alt) {
    TRY(RESERVE(self->steps, ref.length + alt.length));
    if (is_plain || ref.length * alt.length > MOST_CELLS) {
        pair_from_left(self, ref.length, alt.length);
        return VM_OK;
    }
    TRY(RESERVE(self->trace, ref.length * alt.length));
    TRY(RESERVE(self->rows, 2 * (alt.length + 1)));
    fill_trace(self, rule, ref, alt);
    follow_trace(self, ref.length, alt.length);
    return VM_OK;
}

vm_status vm_align(vm_alignment *self, vm_text ref, vm_text alt) {
    return align(self, HAPPY, ref.length < 2 || alt.length < 2, ref, alt);
}

vm_status vm_align_as_vcfeval(vm_alignment *self, vm_text ref, vm_text alt) {
    return align(self, VCFEVAL, !ref.length || !alt.length || text_equals(ref, alt), ref, alt);
}

bool vm_next_change(vm_change_walk *walk, bool joins_gaps) {
    vm_edit *edit = &walk->edit;
    while (walk->step < walk->end) {
        walk->ref = (vm_text){walk->ref.start + walk->ref.length, 0};
        *edit = (vm_edit){
            .bases = edit->bases + edit->length, .start = edit->end, .allele = edit->allele};
        uint8_t first = *walk->step;
        do {
            walk->ref.length += *walk->step != STEP_INSERT;
            edit->length += *walk->step != STEP_DELETE;
        } while (++walk->step < walk->end && first != STEP_PAIR &&
                 (joins_gaps ? *walk->step != STEP_PAIR : *walk->step == first));
        edit->end = edit->start + (int32_t)walk->ref.length;
        if (first != STEP_PAIR || *walk->ref.start != *edit->bases)
            return true;
    }
    return false;
}

void vm_free_alignment(vm_alignment *self) {
    free(self->steps.data);
    free(self->trace.data);
    free(self->rows.data);
}

int64_t vm_align_bases(const char *a, int64_t a_length, const char *b, int64_t b_length,
                       uint8_t *steps) {
    vm_alignment own = {0};
    int64_t result = vm_align(&own, (vm_text){a, (size_t)a_length}, (vm_text){b, (size_t)b_length});
    if (result == VM_OK) {
        memcpy(steps, own.steps.data, own.steps.count);
        result = (int64_t)own.steps.count;
    }
    vm_free_alignment(&own);
    return result;
}
