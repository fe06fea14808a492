/* The layout of a BCF record. What its fields mean is left to the scanner and the tokenizer. */
#include "bcf/values.h"

/* A record starts with the lengths of its two parts. The site's part starts with these fields. */
enum { LENGTHS = 8 };
enum { AT_CONTIG = 0, AT_POS = 4, AT_QUAL = 12, AT_COUNTS = 16, AT_SAMPLES = 20, FIXED = 24 };
enum { LONG_VECTOR = 15, MOST_FIELDS = 255 };

/* Each function returns false once there is a `fault`. */
typedef struct {
    const vm_bcf_layout *layout;
    const uint8_t *next, *end; /* of the part in hand */
    char *out, *out_end;
    vm_bcf_fault fault;
} decoder;

static inline bool fail(decoder *self, vm_bcf_fault fault) {
    self->fault = fault;
    return false;
}

/* Leaves room for a few separators and a number besides. */
static inline bool has_room(decoder *self, int64_t size) {
    return size + 2 * SPARE_TEXT <= self->out_end - self->out || fail(self, VM_BCF_NO_ROOM);
}

static inline bool take(decoder *self, int64_t size, const uint8_t **data) {
    if (size > self->end - self->next)
        return fail(self, VM_BCF_BAD_LENGTH);
    *data = self->next;
    self->next += size;
    return true;
}

static inline bool read_integer(decoder *self, int32_t *value) {
    const uint8_t *tag, *data;
    if (!take(self, 1, &tag))
        return false;
    if (*tag >> 4 != 1 || !is_integer(*tag & 15))
        return fail(self, VM_BCF_BAD_TYPE);
    if (!take(self, size_of_type(*tag & 15), &data))
        return false;
    *value = integer_at(data, *tag & 15, 0);
    return true;
}

/* The first of so many vectors that share a type and a length. */
static inline bool read_vectors(decoder *self, int64_t copies, vm_vector *vector) {
    const uint8_t *tag;
    if (!take(self, 1, &tag))
        return false;
    int32_t count = *tag >> 4, type = *tag & 15;
    if (count == LONG_VECTOR && !read_integer(self, &count))
        return false;
    bool has_values = is_integer(type) || type == BCF_FLOAT || type == BCF_CHAR;
    if (count < 0 || !(has_values || (type == BCF_NOTHING && !count)))
        return fail(self, VM_BCF_BAD_TYPE);
    *vector = (vm_vector){NULL, count, (int64_t)count * size_of_type(type), type};
    return take(self, copies * vector->size, &vector->data);
}

static inline bool find_name(decoder *self, int32_t number, vm_bcf_use use,
                             const vm_bcf_name **name) {
    const vm_bcf_layout *layout = self->layout;
    bool is_contig = use == VM_BCF_CONTIG;
    const vm_bcf_name *names = is_contig ? layout->contigs : layout->keys;
    if (number < 0 || number >= (is_contig ? layout->contig_count : layout->key_count) ||
        !(names[number].uses & use))
        return fail(self, is_contig ? VM_BCF_BAD_CONTIG : VM_BCF_BAD_KEY);
    *name = &names[number];
    return true;
}

static inline bool read_key(decoder *self, vm_bcf_use use, const vm_bcf_name **name) {
    int32_t number;
    return read_integer(self, &number) && find_name(self, number, use, name);
}

static inline vm_text text_of(const decoder *self, const vm_bcf_name *name) {
    return (vm_text){self->layout->names + name->start, name->length};
}

static inline bool put(decoder *self, char before, vm_text text) {
    if (!has_room(self, (int64_t)text.length))
        return false;
    *self->out = before;
    self->out = text_put(self->out + (before != 0), text);
    return true;
}

static inline bool put_vector(decoder *self, char before, vm_vector vector, char separator,
                              bool is_gt) {
    if (!has_room(self, MOST_TEXT_EACH * vector.size))
        return false;
    *self->out++ = before;
    self->out = is_gt && is_integer(vector.type)
                    ? vm_put_bcf_gt(self->out, self->layout, vector)
                    : vm_put_bcf_vector(self->out, self->layout, vector, separator);
    return true;
}

static bool read_string(decoder *self, vm_vector *string) {
    return read_vectors(self, 1, string) &&
           (string->type == BCF_CHAR || !string->count || fail(self, VM_BCF_BAD_TYPE));
}

/* REF and ALT. `is_plain` becomes false if one is more than bases, and so may depend on INFO. */
static bool put_alleles(decoder *self, uint32_t count, bool *is_plain) {
    if (!count)
        return fail(self, VM_BCF_BAD_ALLELE);
    for (uint32_t i = 0; i < count; i++) {
        vm_vector allele;
        if (!read_string(self, &allele))
            return false;
        for (int64_t at = 0; at < allele.count; at++) {
            if (!allele.data[at])
                return fail(self, VM_BCF_BAD_ALLELE);
            *is_plain &= (unsigned)((allele.data[at] | ' ') - 'a') < 26;
        }
        if (!put_vector(self, i < 2 ? '\t' : ',', allele, ',', false))
            return false;
    }
    return count > 1 || put(self, '\t', TEXT("."));
}

static bool put_filters(decoder *self) {
    vm_vector filters;
    if (!read_vectors(self, 1, &filters))
        return false;
    if (!filters.count)
        return put(self, '\t', TEXT("."));
    if (!is_integer(filters.type))
        return fail(self, VM_BCF_BAD_TYPE);
    for (int64_t i = 0; i < filters.count; i++) {
        const vm_bcf_name *name;
        if (!find_name(self, integer_at(filters.data, filters.type, i), VM_BCF_FILTER, &name) ||
            !put(self, i ? ';' : '\t', text_of(self, name)))
            return false;
    }
    return true;
}

static bool put_info(decoder *self, uint32_t count, bool is_skipped) {
    for (uint32_t i = 0; i < count; i++) {
        const vm_bcf_name *key;
        vm_vector value;
        if (!read_key(self, VM_BCF_INFO, &key) || !read_vectors(self, 1, &value))
            return false;
        if (is_skipped)
            continue;
        /* A flag may be stored as the number 1. */
        bool is_flag = value.type == BCF_NOTHING ||
                       (key->uses & VM_BCF_FLAG && (value.type != BCF_CHAR || !value.count));
        if (!put(self, i ? ';' : '\t', text_of(self, key)) ||
            (!is_flag && !put_vector(self, '=', value, ';', false)))
            return false;
    }
    return (count && !is_skipped) || put(self, '\t', TEXT("."));
}

static bool put_site(decoder *self, const uint8_t *fixed) {
    const vm_bcf_name *contig;
    vm_vector id;
    uint32_t counts = load_32(fixed + AT_COUNTS);
    bool is_plain = true;
    if (!find_name(self, (int32_t)load_32(fixed + AT_CONTIG), VM_BCF_CONTIG, &contig) ||
        !put(self, 0, text_of(self, contig)))
        return false;
    *self->out++ = '\t';
    self->out = put_count(self->out, load_32(fixed + AT_POS) + 1);
    if (!read_string(self, &id) || !put_vector(self, '\t', id, '\t', false) ||
        !put_alleles(self, counts >> 16, &is_plain) || !put(self, '\t', NO_TEXT))
        return false;
    self->out = vm_put_bcf_float(self->out, load_32(fixed + AT_QUAL));
    return put_filters(self) &&
           put_info(self, counts & 0xffff, is_plain && self->layout->skips_info);
}

static bool put_missing(decoder *self, int64_t columns) {
    if (!has_room(self, 2 * columns))
        return false;
    char *out = self->out;
    for (int64_t i = 0; i < columns; i++)
        memcpy(out + 2 * i, "\t.", 2);
    self->out += 2 * columns;
    return true;
}

/* A BCF has all samples' values of one field together. */
static bool put_samples(decoder *self, int field_count) {
    const vm_bcf_layout *layout = self->layout;
    vm_vector fields[MOST_FIELDS];
    int gt_field = -1;
    for (int field = 0; field < field_count; field++) {
        const vm_bcf_name *key;
        if (!read_key(self, VM_BCF_FORMAT, &key) ||
            !read_vectors(self, layout->samples, &fields[field]) ||
            !put(self, field ? ':' : '\t', text_of(self, key)))
            return false;
        if (text_equals(text_of(self, key), TEXT("GT")))
            gt_field = field;
    }
    int64_t stop = layout->first_sample + layout->sample_count;
    if (!put_missing(self, layout->first_sample))
        return false;
    for (int64_t sample = layout->first_sample; sample < stop; sample++) {
        for (int field = 0; field < field_count; field++) {
            vm_vector own = fields[field];
            own.data += sample * own.size;
            if (!put_vector(self, field ? ':' : '\t', own, ':', field == gt_field))
                return false;
        }
    }
    return put_missing(self, layout->samples - stop);
}

static bool is_used_up(decoder *self) {
    return self->next == self->end || fail(self, VM_BCF_BAD_LENGTH);
}

static bool put_record(decoder *self, const uint8_t *record) {
    const uint8_t *fixed = record + LENGTHS;
    self->next = fixed + FIXED;
    self->end = fixed + load_32(record);
    if (!put_site(self, fixed) || !is_used_up(self))
        return false;
    self->end += load_32(record + 4);
    int64_t samples = load_32(fixed + AT_SAMPLES) & 0xffffff, declared = self->layout->samples;
    int field_count = fixed[AT_SAMPLES + 3];
    if (samples != declared && (samples || self->next < self->end))
        return fail(self, VM_BCF_BAD_SAMPLES);
    if (samples && field_count)
        return put_samples(self, field_count) && is_used_up(self) && put(self, '\n', NO_TEXT);
    /* Without samples, a file may still name FORMAT keys. */
    return (!samples || is_used_up(self)) && put_missing(self, declared ? declared + 1 : 0) &&
           put(self, '\n', NO_TEXT);
}

/* 0 unless a whole record starts here. */
static int64_t record_size(const uint8_t *data, int64_t available) {
    if (available < LENGTHS || load_32(data) < FIXED)
        return 0;
    int64_t size = (int64_t)LENGTHS + load_32(data) + load_32(data + 4);
    return size <= available ? size : 0;
}

int64_t vm_bcf_frame(const uint8_t *data, int64_t size, int64_t *count) {
    enum { AHEAD = 4096, CACHE_LINE = 64 };
    int64_t at = 0, records = 0, fetched = 0;
    for (int64_t own; (own = record_size(data + at, size - at)) > 0; at += own, records++)
        /* Another core inflated the data, and each step would wait for the one before. */
        for (fetched = MAX(fetched, at); fetched < MIN(at + AHEAD, size); fetched += CACHE_LINE)
            __builtin_prefetch(data + fetched);
    *count = records;
    return at;
}

int vm_bcf_decode(const vm_bcf_layout *layout, vm_bcf_run *run) {
    decoder self = {layout, .out = run->text + run->written, .out_end = run->text + run->capacity};
    while (run->read < run->size) {
        int64_t size = record_size(run->data + run->read, run->size - run->read);
        if (!size)
            return VM_BCF_BAD_LENGTH;
        if (!put_record(&self, run->data + run->read))
            return self.fault;
        run->read += size;
        run->written = self.out - run->text;
        run->records++;
    }
    return VM_BCF_SOUND;
}
