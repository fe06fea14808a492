/* The annotated VCF: writing it, indexing it, and reading its verdicts back. */
#ifndef VM_OUTPUT_H
#define VM_OUTPUT_H

#include "count.h"

/* Name i is text[offsets[i]..offsets[i + 1]). */
typedef struct {
    const char *text;
    const int64_t *offsets;
    int32_t count;
} vm_names;

typedef struct {
    const vm_calls *calls;
    const vm_shape *shapes;
    const vm_verdict *verdicts;
    const uint64_t *outcomes;
    const vm_masks *masks;
    const vm_replays *replays;
    const double *credits; /* NULL without the sequence score, and NaN for a matched record */
} vm_side;

typedef struct {
    const vm_side *sides[2];
    const double *weights; /* of the query's records */
    const vm_names *contigs;
    const vm_names *columns; /* each after a comma, or empty if it is not to be written */
    uint8_t keep_info;
} vm_annotation;

typedef struct {
    int32_t records[2]; /* of each side, or -1 */
    int32_t contig;
    int32_t start;
    int32_t end;
    int32_t followers; /* for an index: later lines in the same windows that it stands for */
} vm_line;

/* Lists the lines in order, and returns how many or a status. Two records share a line only if all
 * that the line says is true of both. */
int64_t vm_plan_lines(const vm_annotation *annotation, vm_line *lines);

/* Formats as many of the lines as fit, and returns how many. Line i is
 * out[offsets[i]..offsets[i + 1]). */
int64_t vm_format_lines(const vm_annotation *annotation, const vm_line *lines, int64_t count,
                        char *out, int64_t capacity, int64_t *offsets);

/* Writes the per-contig part of a tabix or CSI index, and returns its length. `offsets` has the
 * virtual offset of each line and of their end. With `out` NULL, returns the room needed. */
int64_t vm_index_lines(const vm_line *lines, int64_t count, const uint64_t *offsets, int32_t csi,
                       uint8_t *out);

/* Recovers verdicts, replays and masks from records tokenized as `annotated`. `group` and `cluster`
 * are left to the caller. Returns how many it read: fewer than all means a malformed one, or one
 * with more haplotypes than `replays` has room for. */
int64_t vm_read_verdicts(const vm_calls *calls, const vm_names *columns, int32_t alleles_only,
                         vm_verdict *verdicts, const vm_replays *replays, vm_masks *masks);

#endif
