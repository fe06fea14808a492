/* What each record reaches, and which inputs support it. */
#include "consensus/votes.h"
#include "normalize/shift.h"

/* How far right an indel can move and spell the same. */
static int32_t room_right(const vm_edit *edit, const char *contig, int64_t contig_length) {
    const char *moving = edit->length ? edit->bases : contig + edit->start;
    int32_t period = abs(edit_growth(edit)), room = 0;
    while (edit_is_indel(edit) && room < VM_MAX_ALLELE && edit->end + room < contig_length &&
           contig[edit->end + room] == moving[room % period])
        room++;
    return room;
}

static void widen_reach(vm_vote *vote, const vm_calls *calls, const vm_record *record,
                        const vm_sequences *sequences) {
    const int64_t *offset = &sequences->offsets[record->contig];
    const char *contig = sequences->bases + *offset;
    vm_allele_walk walk;
    for (vm_walk_alleles(&walk, calls, record); vm_next_allele(&walk);) {
        vm_edit edit = vm_current_edit(&walk);
        int32_t left = room_left(&edit, contig + edit.start, MIN(edit.start, VM_MAX_ALLELE));
        int32_t right = room_right(&edit, contig, offset[1] - offset[0]);
        vote->start = MIN(vote->start, edit.start - left);
        vote->end = MAX(vote->end, edit.end + right);
    }
}

/* The length of its alleles' text, less the bases that any spelling needs. */
static uint8_t clutter_of(const vm_text *fields, const vm_record *record, const vm_shape *shape,
                          const vm_vote *vote) {
    int64_t length = (int64_t)(fields[VM_REF].length + fields[VM_ALT].length);
    length += record->genotype[0] == VM_NO_ALLELE || record->genotype[1] == VM_NO_ALLELE;
    return (uint8_t)MIN(length - abs(shape->length_change) + shape->start - vote->start, UINT8_MAX);
}

static bool is_haploid(vm_text gt) {
    return text_find(gt, '/') == gt.length && text_find(gt, '|') == gt.length;
}

void vm_open_votes(const vm_calls *calls, const vm_shape *shapes, const vm_sequences *sequences,
                   int32_t input, vm_vote *votes) {
    for (int64_t i = 0; i < calls->count; i++) {
        vm_text fields[VM_GT + 1];
        record_fields(calls, &calls->records[i], VM_GT + 1, fields);
        votes[i] = (vm_vote){.support = input_bit(input),
                             .contig = calls->records[i].contig,
                             .start = shapes[i].start,
                             .end = shapes[i].end,
                             .input = (uint8_t)input,
                             .is_indel = shapes[i].traits & VM_INDEL,
                             .is_haploid = is_haploid(fields[VM_GT])};
        if (votes[i].is_indel)
            widen_reach(&votes[i], calls, &calls->records[i], sequences);
        votes[i].clutter = clutter_of(fields, &calls->records[i], &shapes[i], &votes[i]);
    }
}

static void join(vm_vote *votes, int32_t a, int32_t b) {
    a = first_of_variant(votes, a);
    b = first_of_variant(votes, b);
    votes[MAX(a, b)].variant = MIN(a, b);
}

/* Records with one allele and two genotypes must meet, so that they are seen to be rivals. */
static void bridge(vm_vote *earlier, const vm_vote *later) {
    earlier->end = MAX(earlier->end, later->start + 1);
}

/* `members` holds a record of each group, plus one. */
static void link_side(const vm_ballot *own, uint64_t other, int32_t *members, vm_vote *votes) {
    for (int64_t i = 0; i < own->count; i++) {
        const vm_verdict *verdict = &own->verdicts[i];
        int32_t place = own->places[i], *member = &members[verdict->group];
        *member = *member ? *member : place + 1;
        if (verdict->matched & 1) {
            votes[place].support |= other;
            join(votes, place, *member - 1);
        } else if (verdict->kind == VM_ALLELE_MATCH) {
            bridge(&votes[MIN(place, *member - 1)], &votes[MAX(place, *member - 1)]);
        }
    }
}

int vm_link_votes(const vm_ballot *first, const vm_ballot *second, vm_vote *votes) {
    if (!first->count || !second->count)
        return VM_OK;
    int32_t *members = calloc((size_t)(first->count + second->count), sizeof *members);
    if (!members)
        return VM_NO_MEMORY;
    link_side(first, input_bit(votes[*second->places].input), members, votes);
    link_side(second, input_bit(votes[*first->places].input), members, votes);
    free(members);
    return VM_OK;
}
