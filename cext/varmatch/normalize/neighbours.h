/* Records that overlap one another, and how much room each called ALT has to be rewritten in. */
#ifndef VM_NEIGHBOURS_H
#define VM_NEIGHBOURS_H

#include "normalize.h"
#include "normalize/normal_form.h"
#include "vcf/columns.h"

/* Where the call before an allele ends, and the call after it starts. */
typedef struct {
    int64_t floor, limit;
} vm_gap;

/* One allele of a record. Only the calls of the samples that have it limit its room. */
typedef struct {
    vm_span span; /* the caller updates it when it rewrites the allele */
    vm_gap any;   /* among all their calls */
    vm_gap own;   /* among those in the same slot of GT */
    bool is_called;
    bool is_separated; /* for some carrier */
} vm_room;

typedef struct {
    int32_t lane; /* twice the sample, plus the slot of GT modulo 2 */
    int32_t allele;
    bool is_unphased;
    bool is_separated; /* splitting takes it from another ALT of the same call */
} vm_carrier;

typedef struct {
    vm_row *row;
    vm_span span; /* of its called ALTs */
    uint64_t key; /* unless 0, records that share it are taken for one variant */
    size_t first_room, first_carrier, last_carrier;
} vm_member;

/* How far the calls of one lane reach, with and without the latest variant. */
typedef struct {
    int64_t edge, earlier_edge;
    uint64_t key;
} vm_lane;

/* Zero-initialise but for `options`, reuse, and release with vm_free_neighbours. */
typedef struct {
    const vm_normalizer *options;
    ARRAY(vm_member) members;
    ARRAY(vm_room) rooms;
    ARRAY(vm_carrier) carriers;
    ARRAY(vm_lane) lanes;
    int64_t reach; /* a record that starts at or before this belongs to the group */
} vm_neighbours;

void vm_clear_neighbours(vm_neighbours *group);

/* `locus` is NULL for a record that is in nothing's way. */
MUST_CHECK vm_status vm_add_member(vm_neighbours *group, vm_row *row, const vm_locus *locus,
                                   const vm_columns *line);

/* Puts the members in order from left to right. Each is then to be entered, rewritten and left. */
MUST_CHECK vm_status vm_order_members(vm_neighbours *group);

/* Returns the rooms of the member's alleles, REF first; NULL if no sample calls an ALT. */
vm_room *vm_enter_member(vm_neighbours *group, const vm_member *member);
void vm_leave_member(vm_neighbours *group, const vm_member *member);

/* Once the group is written, tells the next ones how far it reaches. */
void vm_finish_neighbours(const vm_neighbours *group);

void vm_free_neighbours(vm_neighbours *group);

#endif
