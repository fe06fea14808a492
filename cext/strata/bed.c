#include "bed.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    const char *start;
    size_t size;
} word;

typedef struct {
    word name;
    int32_t id;
} slot;

/* Numbers names by open addressing. Most rows repeat the name of the row before. */
typedef struct {
    st_bed_names *names;
    slot *slots;
    size_t capacity;
    int32_t count;
    slot last;
} name_table;

typedef struct {
    word contig;
    int64_t start, end;
    const char *rest;
} row;

static inline bool same(word a, word b) {
    return a.size == b.size && memcmp(a.start, b.start, a.size) == 0;
}

static bool equals(word name, const char *text) {
    return same(name, (word){text, strlen(text)});
}

static slot *find_slot(slot *slots, size_t capacity, word name) {
    uint32_t hash = 2166136261u; /* FNV-1a */
    for (size_t i = 0; i < name.size; i++)
        hash = (hash ^ (uint8_t)name.start[i]) * 16777619u;
    size_t at = hash & (capacity - 1);
    while (slots[at].name.size && !same(slots[at].name, name))
        at = (at + 1) & (capacity - 1);
    return &slots[at];
}

static bool grow(name_table *table) {
    size_t capacity = table->capacity ? table->capacity * 4 : 64;
    slot *slots = calloc(capacity, sizeof *slots);
    if (!slots)
        return false;
    for (size_t i = 0; i < table->capacity; i++)
        if (table->slots[i].name.size)
            *find_slot(slots, capacity, table->slots[i].name) = table->slots[i];
    free(table->slots);
    table->slots = slots;
    table->capacity = capacity;
    return true;
}

/* Gives a row the number of its name. False when out of memory. */
static inline bool number_name(name_table *table, word name, int64_t row_index) {
    st_bed_names *names = table->names;
    if (name.size && !same(table->last.name, name)) {
        if ((size_t)table->count * 2 >= table->capacity && !grow(table))
            return false;
        slot *found = find_slot(table->slots, table->capacity, name);
        if (!found->name.size) {
            *found = (slot){name, table->count++};
            memcpy(names->text + names->size, name.start, name.size);
            names->size += (int64_t)name.size;
            names->text[names->size++] = '\n';
        }
        table->last = *found;
    }
    names->ids[row_index] = name.size ? table->last.id : -1;
    return true;
}

/* The scanners below need no bound, as each stops at the newline that ends every line. */

static inline bool is_blank(char c) {
    return c == '\t' || c == ' ' || c == '\r';
}

static inline const char *skip_blanks(const char *at) {
    while (is_blank(*at))
        at++;
    return at;
}

static inline word read_word(const char *start) {
    const char *at = start;
    while ((uint8_t)*at > ' ')
        at++;
    return (word){start, (size_t)(at - start)};
}

static const char *field_end(const char *at) {
    while (*at != '\t' && *at != '\n')
        at++;
    return at;
}

static inline const char *skip_spaces(const char *at) {
    while (*at == ' ')
        at++;
    return at;
}

/* Reads a separator and a number, moving *cursor past them. A second tab is an empty column, and
 * passing over it would take the next column for this one. */
static inline int read_position(const char **cursor, int64_t *position) {
    const char *digits = skip_spaces(*cursor);
    if (*digits == '\t')
        digits = skip_spaces(digits + 1);
    const char *at = digits;
    if (digits == *cursor)
        return ST_BED_MALFORMED;
    int64_t value = 0;
    for (; *at >= '0' && *at <= '9'; at++) {
        value = value * 10 + (*at - '0');
        if (value > INT32_MAX)
            return ST_BED_TOO_LARGE;
    }
    if (at == digits)
        return at[0] == '-' && at[1] >= '0' && at[1] <= '9' ? ST_BED_NEGATIVE : ST_BED_MALFORMED;
    *cursor = at;
    *position = value;
    return *at == '\n' || is_blank(*at) ? ST_OK : ST_BED_MALFORMED;
}

/* Passes over the source and the type of a GFF row, which may hold spaces if tabs part them. */
static const char *skip_gff_fields(const char *at) {
    for (int field = 0; field < 2; field++) {
        if (*at == '\t') {
            at = field_end(at + 1);
        } else {
            word skipped = read_word(skip_blanks(at));
            at = skipped.start + skipped.size;
        }
    }
    return at;
}

static inline bool digit_after_spaces(const char *at) {
    at = skip_spaces(at);
    return *at >= '0' && *at <= '9';
}

/* Whether a space between tabs may separate thousands, as in 0<tab>10 503 or 1 500<tab>2000. */
static inline bool has_spaced_number(const char *after_start, const char *after_end) {
    if (!digit_after_spaces(after_start))
        return digit_after_spaces(after_end);
    const char *next = field_end(after_start);
    return *next == '\t' && digit_after_spaces(next + 1);
}

static inline int read_coordinates(row *parsed, st_bed_format format) {
    parsed->rest = parsed->contig.start + parsed->contig.size;
    if (format == ST_FORMAT_GFF)
        parsed->rest = skip_gff_fields(parsed->rest);
    bool has_tabs = *skip_spaces(parsed->rest) == '\t';
    int status = read_position(&parsed->rest, &parsed->start);
    const char *after_start = parsed->rest;
    if (status == ST_OK)
        status = read_position(&parsed->rest, &parsed->end);
    if (status != ST_OK)
        return status;
    if (has_tabs && has_spaced_number(after_start, parsed->rest))
        return ST_BED_MALFORMED;
    parsed->start -= format != ST_FORMAT_BED;
    if (parsed->start < 0)
        return ST_BED_NEGATIVE;
    return parsed->start > parsed->end ? ST_BED_REVERSED : ST_OK;
}

/* The column after `at`. Between tabs it may hold spaces, or be empty. */
static word read_label(const char *at) {
    at = skip_spaces(at);
    word label = read_word(at);
    if (*at == '\t') {
        const char *end = field_end(++at);
        while (at < end && is_blank(*at))
            at++;
        while (at < end && is_blank(end[-1]))
            end--;
        label = (word){at, (size_t)(end - at)};
    }
    return equals(label, ".") ? (word){at, 0} : label;
}

static int parse_line(const char *line, st_bed_format format, st_bed_rows *rows,
                      name_table *contigs, name_table *labels) {
    if (line[0] == '\xef' && line[1] == '\xbb' && line[2] == '\xbf')
        line += 3; /* Joining files leaves byte-order marks inside. */
    bool lacks_contig = *line == '\t';
    line = skip_blanks(line);
    row parsed = {.contig = read_word(line)};
    if (*line == '#' && format == ST_FORMAT_GFF && equals(parsed.contig, "##FASTA"))
        return ST_BED_SEQUENCE;
    if (*line == '\n' || *line == '#' || (*line == '@' && format == ST_FORMAT_PICARD))
        return ST_OK;
    int status = lacks_contig ? ST_BED_MALFORMED : read_coordinates(&parsed, format);
    if (status != ST_OK)
        return equals(parsed.contig, "track") || equals(parsed.contig, "browser") ? ST_OK : status;
    if (!number_name(contigs, parsed.contig, rows->count) ||
        (labels->names && !number_name(labels, read_label(parsed.rest), rows->count)))
        return ST_NO_MEMORY;
    rows->starts[rows->count] = (int32_t)parsed.start;
    rows->ends[rows->count++] = (int32_t)parsed.end;
    return ST_OK;
}

int st_bed_parse(const char *text, int64_t size, st_bed_format format, st_bed_rows *rows,
                 st_bed_names *contigs, st_bed_names *labels) {
    name_table contig_table = {.names = contigs}, label_table = {.names = labels};
    const char *line = text, *end = text + size, *newline;
    const char *zero = memchr(text, '\0', (size_t)size); /* Left by a crash, in place of rows. */
    int status = ST_OK;
    while (status == ST_OK && (newline = memchr(line, '\n', (size_t)(end - line)))) {
        rows->lines++;
        rows->line_start = line - text;
        status = zero && zero < newline
                     ? ST_BED_MALFORMED
                     : parse_line(line, format, rows, &contig_table, &label_table);
        line = newline + 1;
    }
    free(contig_table.slots);
    free(label_table.slots);
    return status;
}
