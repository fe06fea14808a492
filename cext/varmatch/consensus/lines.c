/* The text of the consensus VCF's lines. */
#include "consensus/votes.h"
#include "output/names.h"
#include "vcf/gt.h"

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

/* The ALTs that a line keeps, by their numbers in the input, rising. */
typedef struct {
    int32_t numbers[VM_MAX_PLOIDY];
    int32_t count;
    int32_t star; /* one that stands for no deletion of the consensus, or 0 */
} kept_alts;

static bool is_called(vm_text gt_text, int32_t number) {
    for (vm_gt gt = open_gt(gt_text, INT32_MAX); next_gt_allele(&gt);)
        if (gt.allele == number)
            return true;
    return false;
}

/* Nobody voted for an ALT that is not called, nor for a gVCF's placeholder. */
static char *put_alts(char *out, const vm_text *fields, bool is_spanned, kept_alts *kept) {
    vm_text rest = fields[VM_ALT];
    for (int32_t number = 1; rest.start && kept->count < VM_MAX_PLOIDY; number++) {
        vm_text alt = text_next(&rest, ',');
        if (!is_spanned && text_equals(alt, TEXT("*"))) {
            kept->star = number;
        } else if (alt.length && *alt.start != '<' && is_called(fields[VM_GT], number)) {
            out = text_put(kept->count ? text_put(out, TEXT(",")) : out, alt);
            kept->numbers[kept->count++] = number;
        }
    }
    return out;
}

static int32_t renumbered(const kept_alts *kept, int32_t allele) {
    for (int32_t i = 0; i < kept->count; i++)
        if (kept->numbers[i] == allele)
            return i + 1;
    return allele == 0 || allele == kept->star ? 0 : VM_NO_ALLELE;
}

/* Rising and unphased, since neighbours may come from different inputs. It ends the line. */
static char *put_genotype(char *out, vm_text gt_text, const kept_alts *kept) {
    for (int32_t allele = VM_NO_ALLELE; allele <= kept->count; allele++)
        for (vm_gt gt = open_gt(gt_text, INT32_MAX); next_gt_allele(&gt);)
            if (renumbered(kept, gt.allele) == allele) {
                out = allele < 0 ? text_put(out, TEXT(".")) : put_count(out, (uint32_t)allele);
                *out++ = '/';
            }
    out[-1] = '\n';
    return out;
}

static char *put_line(char *out, const vm_consensus *consensus, const vm_line *line,
                      const vm_text *fields) {
    const vm_vote *vote = &consensus->votes[*line->records];
    kept_alts kept = {0};
    out = text_put_field(out, name_at(consensus->contigs, line->contig));
    out = text_put(put_count(out, (uint32_t)line->start + 1), TEXT("\t.\t"));
    out = put_alts(text_put_field(out, fields[VM_REF]), fields, vote->state & VM_SPANNED, &kept);
    out = text_put(out, TEXT("\t.\tPASS\t"));
    out = put_info(out, consensus->inputs, vote);
    return put_genotype(text_put(out, TEXT("\tGT\t")), fields[VM_GT], &kept);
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
