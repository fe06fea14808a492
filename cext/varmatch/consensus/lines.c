/* The text of the consensus VCF's lines. */
#include "consensus/votes.h"
#include "output/names.h"

/* More than everything on a line that does not come from the input or from a name. */
enum { FIXED_ROOM = 128 };

static char *put_info(char *out, const vm_names *inputs, const vm_vote *vote) {
    out = text_put(out, TEXT("SOURCES="));
    for (uint64_t rest = vote->support; rest; rest &= rest - 1) {
        out = text_put(out, name_at(inputs, __builtin_ctzll(rest)));
        *out++ = rest & (rest - 1) ? ',' : ';';
    }
    out = put_count(text_put(out, TEXT("SUPPORT=")), (uint32_t)count_inputs(vote->support));
    out = put_count(text_put(out, TEXT(";VOTERS=")), (uint32_t)count_inputs(vote->voters));
    return vote->state & VM_DISPUTED ? text_put(out, TEXT(";CONFLICT")) : out;
}

/* Neighbours may come from different inputs, whose phases say nothing of each other. */
static char *put_unphased(char *out, vm_text gt) {
    for (size_t i = 0; i < gt.length; i++)
        *out++ = gt.start[i] == '|' ? '/' : gt.start[i];
    return out;
}

static char *put_line(char *out, const vm_consensus *consensus, const vm_line *line,
                      const vm_text *fields) {
    out = text_put_field(out, name_at(consensus->contigs, line->contig));
    out = text_put(put_count(out, (uint32_t)line->start + 1), TEXT("\t.\t"));
    out = text_put(text_put_field(out, fields[VM_REF]), fields[VM_ALT]);
    out = text_put(out, TEXT("\t.\tPASS\t"));
    out = put_info(out, consensus->inputs, &consensus->votes[*line->records]);
    out = put_unphased(text_put(out, TEXT("\tGT\t")), fields[VM_GT]);
    return text_put(out, TEXT("\n"));
}

int64_t vm_format_consensus(const vm_consensus *consensus, const vm_line *lines, int64_t count,
                            char *out, int64_t capacity, int64_t *offsets) {
    const vm_names *inputs = consensus->inputs;
    size_t shared_room = FIXED_ROOM + (size_t)(inputs->offsets[inputs->count] + inputs->count);
    offsets[0] = 0;
    for (int64_t i = 0; i < count; i++) {
        vm_text fields[VM_GT + 1];
        const vm_record *record = &consensus->calls->records[*lines[i].records];
        record_fields(consensus->calls, record, VM_GT + 1, fields);
        size_t room = shared_room + name_at(consensus->contigs, lines[i].contig).length +
                      fields[VM_REF].length + fields[VM_ALT].length + fields[VM_GT].length;
        if ((int64_t)room > capacity - offsets[i])
            return i;
        offsets[i + 1] = put_line(out + offsets[i], consensus, &lines[i], fields) - out;
    }
    return count;
}
