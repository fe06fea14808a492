/* Merges the reported records of both sides into the lines of the annotated VCF. */
#include "output/names.h"
#include "util/table.h"
#include "vcf/alleles.h"

static int64_t place(const vm_side *side, int64_t index) {
    if (index == side->calls->count)
        return INT64_MAX;
    return (int64_t)side->calls->records[index].contig << 32 | side->calls->records[index].position;
}

static const uint64_t *mask_of(const vm_side *side, int64_t index) {
    return side->masks->bits + index * side->masks->words;
}

/* Records with one extent are in the same regions, but their values may put them in other bins. */
static bool have_same_strata(const vm_side *truth, int64_t t, const vm_side *query, int64_t q) {
    for (int32_t word = 0; word < truth->masks->words; word++)
        if (mask_of(truth, t)[word] != mask_of(query, q)[word])
            return false;
    return true;
}

static bool can_share(const vm_side *truth, int64_t t, const vm_side *query, int64_t q) {
    const vm_shape *a = &truth->shapes[t], *b = &query->shapes[q];
    if (truth->verdicts[t].group != query->verdicts[q].group || a->start != b->start ||
        a->end != b->end || a->only_inserts != b->only_inserts ||
        !have_same_strata(truth, t, query, q))
        return false;
    return have_same_alleles(truth->calls->text + truth->calls->records[t].text,
                             query->calls->text + query->calls->records[q].text);
}

static vm_line line_of(const vm_annotation *annotation, int side, int64_t index) {
    const vm_record *record = &annotation->sides[side]->calls->records[index];
    vm_line line = {.records = {-1, -1},
                    .contig = record->contig,
                    .start = record->position,
                    .end = record->position + (int32_t)record->ref_length};
    line.records[side] = (int32_t)index;
    return line;
}

/* The truth's lines at one position. Many of them are indexed by group. */
typedef struct {
    const vm_annotation *annotation;
    vm_line *lines;
    int64_t count;
    vm_table index;
} pile;

enum { MOST_UNINDEXED = 16 };

static uint64_t group_hash(const pile *self, int side, int64_t record) {
    return vm_mix(0, (uint64_t)self->annotation->sides[side]->verdicts[record].group);
}

static vm_status index_pile(pile *self) {
    if (self->count <= MOST_UNINDEXED)
        return VM_OK;
    TRY(table_reset(&self->index, (size_t)self->count));
    for (int32_t line = 0; line < self->count; line++) {
        uint64_t hash = group_hash(self, VM_TRUTH, self->lines[line].records[VM_TRUTH]);
        while (*table_cell(&self->index, hash) != VACANT)
            hash++;
        *table_cell(&self->index, hash) = line;
    }
    return VM_OK;
}

static bool join_line(const vm_annotation *annotation, vm_line *line, int64_t q) {
    if (line->records[VM_QUERY] >= 0 ||
        !can_share(annotation->sides[VM_TRUTH], line->records[VM_TRUTH],
                   annotation->sides[VM_QUERY], q))
        return false;
    line->records[VM_QUERY] = (int32_t)q;
    return true;
}

/* Puts a query record on one of the truth's lines at its position, if one will have it. */
static bool join(const pile *self, int64_t q) {
    if (self->count <= MOST_UNINDEXED) {
        for (int64_t line = 0; line < self->count; line++)
            if (join_line(self->annotation, &self->lines[line], q))
                return true;
        return false;
    }
    for (uint64_t hash = group_hash(self, VM_QUERY, q); *table_cell(&self->index, hash) != VACANT;
         hash++)
        if (join_line(self->annotation, &self->lines[*table_cell(&self->index, hash)], q))
            return true;
    return false;
}

int64_t vm_plan_lines(const vm_annotation *annotation, vm_line *lines) {
    const vm_side *truth = annotation->sides[VM_TRUTH], *query = annotation->sides[VM_QUERY];
    pile here = {.annotation = annotation};
    vm_line *next = lines;
    vm_status status = VM_OK;
    for (int64_t t = 0, q = 0; !status && (t < truth->calls->count || q < query->calls->count);) {
        int64_t position = MIN(place(truth, t), place(query, q));
        for (here.lines = next; place(truth, t) == position; t++)
            if (decision_of(truth, t) != VM_UNREPORTED)
                *next++ = line_of(annotation, VM_TRUTH, t);
        here.count = next - here.lines;
        status = index_pile(&here);
        for (; !status && place(query, q) == position; q++)
            if (decision_of(query, q) != VM_UNREPORTED && !join(&here, q))
                *next++ = line_of(annotation, VM_QUERY, q);
    }
    free(here.index.data);
    return status ? status : next - lines;
}
