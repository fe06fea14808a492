/* Chooses the records that are drawn with an error, as `explain` does, and writes its row. */
#include "sites.h"

#include "output/names.h"

enum {
    REACH = 30, /* records this near an error are drawn with it, and so are their groups */
    FLANK = 10,
    RUN_OUT = 120, /* after an indel in a repeat, haplotypes part only where the repeat ends */
    POOL = 16,     /* records of each side that are looked at, before the error and after it */
    MOST_RECORDS = 10,
    MOST_BASES = 300,
    SHORTENED = 24,   /* what is kept of a longer field */
    NUMBER_ROOM = 12, /* with its separator */
    FIXED_ROOM = (MOST_RECORDS + 4) * (3 * MOST_BASES + 8 * NUMBER_ROOM),
};

typedef struct {
    const vm_side *side;
    int32_t record, start, end, group;
    bool is_query, is_chosen;
} neighbour;

/* The error comes first. */
typedef struct {
    neighbour near[4 * POOL + 1];
    int count;
    int64_t low, high;  /* of those that are chosen */
    int64_t start, end; /* of the reference to draw; both 0 if the site is too large */
} site;

static neighbour neighbour_at(const vm_side *const sides[2], int side, int64_t index) {
    const vm_record *own = &sides[side]->calls->records[index];
    return (neighbour){.side = sides[side],
                       .record = (int32_t)index,
                       .start = own->position,
                       .end = own->position + (int32_t)own->ref_length,
                       .group = sides[side]->verdicts[index].group,
                       .is_query = side == VM_QUERY};
}

static int64_t first_from(const vm_calls *calls, const vm_record *place) {
    int64_t low = 0, high = calls->count;
    while (low < high) {
        int64_t middle = low + (high - low) / 2;
        const vm_record *own = &calls->records[middle];
        if (own->contig == place->contig ? own->position < place->position
                                         : own->contig < place->contig)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static void gather(site *site, const vm_side *const sides[2], const vm_error *error) {
    const vm_record *place = &sides[error->side]->calls->records[error->record];
    site->near[0] = neighbour_at(sides, error->side, error->record);
    site->count = 1;
    for (int side = 0; side < 2; side++) {
        const vm_calls *calls = sides[side]->calls;
        int64_t middle = first_from(calls, place);
        for (int64_t i = MAX(middle - POOL, 0); i < MIN(middle + POOL, calls->count); i++)
            if (calls->records[i].contig == place->contig &&
                decision_of(sides[side], i) != VM_UNREPORTED &&
                (side != error->side || i != error->record))
                site->near[site->count++] = neighbour_at(sides, side, i);
    }
}

static int choose_group(site *site, int32_t group) {
    int added = 0;
    for (neighbour *own = site->near; own < site->near + site->count; own++) {
        if (own->group != group)
            continue;
        own->is_chosen = true;
        site->low = MIN(site->low, own->start);
        site->high = MAX(site->high, own->end);
        added++;
    }
    return added;
}

/* The records within reach, their whole groups, and all in between. False if they are too many. */
static bool choose(site *site) {
    site->low = site->near[0].start;
    site->high = site->near[0].end;
    int64_t low = site->low - REACH, high = site->high + REACH;
    int chosen = 0;
    for (int before = -1; before < chosen && chosen <= MOST_RECORDS;) {
        before = chosen;
        for (const neighbour *own = site->near; own < site->near + site->count; own++)
            if (!own->is_chosen && own->end > low && own->start < high)
                chosen += choose_group(site, own->group);
        low = site->low;
        high = site->high;
    }
    return chosen <= MOST_RECORDS && high - low <= MOST_BASES;
}

static vm_text field_of(const neighbour *own, vm_field field) {
    vm_text fields[VM_SCORE + 1];
    const vm_calls *calls = own->side->calls;
    record_fields(calls, &calls->records[own->record], (int)field + 1, fields);
    return fields[field];
}

/* The stretch of reference to draw, which reaches no record that is left out. */
static void frame(site *site) {
    site->start = site->end = 0;
    if (!choose(site))
        return;
    int64_t start = MAX(site->low - FLANK, 0), end = INT32_MAX, run_out = FLANK;
    for (const neighbour *own = site->near; own < site->near + site->count; own++) {
        if (own->is_chosen && field_of(own, VM_ALT).length > MOST_BASES)
            return;
        if (own->is_chosen && own->side->shapes[own->record].traits & VM_INDEL)
            run_out = RUN_OUT;
        if (!own->is_chosen && own->start < site->low)
            start = MAX(start, own->end);
        else if (!own->is_chosen)
            end = MIN(end, own->start);
    }
    site->start = start;
    site->end = MIN(end, site->high + run_out);
}

static char *put_count_field(char *out, uint32_t value) {
    return text_put(put_count(out, value), TEXT("\t"));
}

static char *put_shortened(char *out, vm_text text) {
    if (text.length <= MOST_BASES)
        return text_put_field(out, text);
    out = text_put(text_put(out, (vm_text){text.start, SHORTENED}), TEXT("...("));
    return text_put_field(put_count(out, (uint32_t)text.length), TEXT(")"));
}

static char *put_record(char *out, const neighbour *own) {
    out = put_count_field(out, own->is_query);
    out = put_count_field(out, decision_of(own->side, own->record));
    out = put_count_field(out, (uint32_t)own->start + 1);
    for (vm_field field = VM_REF; field <= VM_GT; field++)
        out = put_shortened(out, field_of(own, field));
    return out;
}

/* A truth record has those of the calls that match it. */
static char *put_filter_and_score(char *out, const site *site, const vm_side *const sides[2]) {
    neighbour error = site->near[0];
    vm_text filter = error.is_query ? field_of(&error, VM_FILTER) : TEXT("");
    for (const neighbour *own = site->near; own < site->near + site->count; own++)
        if (!error.is_query && !filter.length && own->is_query && own->group == error.group)
            filter = field_of(own, VM_FILTER);
    int32_t scorer = error.is_query ? -1 : error.side->verdicts[error.record].scorer;
    neighbour scored = scorer < 0 ? error : neighbour_at(sides, VM_QUERY, scorer);
    return put_shortened(put_shortened(out, filter), field_of(&scored, VM_SCORE));
}

static char *put_strata(char *out, const neighbour *own) {
    const vm_masks *masks = own->side->masks;
    const uint64_t *mask = masks->bits + (int64_t)own->record * masks->words;
    for (int32_t word = 0; word < masks->words; word++) {
        for (uint64_t bits = mask[word]; bits; bits &= bits - 1) {
            int stratum = 64 * word + __builtin_ctzll(bits) - VM_FIRST_STRATUM;
            if (stratum >= 0)
                out = text_put(put_count(out, (uint32_t)stratum), TEXT(","));
        }
    }
    return text_put(out, TEXT("\t"));
}

static char *put_error(char *out, const vm_side *const sides[2], const vm_error *error,
                       vm_text bases) {
    site site;
    gather(&site, sides, error);
    frame(&site);
    out = put_count_field(out, (uint32_t)site.start);
    out = put_count_field(out, (uint32_t)site.near[0].end);
    out = put_count_field(out, sides[error->side]->shapes[error->record].traits & VM_INDEL);
    out = put_count_field(put_count_field(out, error->kind), error->counted);
    out = put_strata(put_filter_and_score(out, &site, sides), &site.near[0]);
    for (int i = 0; i < site.count; i++)
        if (!i || (site.end && site.near[i].is_chosen))
            out = put_record(out, &site.near[i]);
    int64_t length = MIN(site.end, (int64_t)bases.length) - site.start;
    if (length > 0)
        out = text_put(out, (vm_text){bases.start + site.start, (size_t)length});
    return text_put(out, TEXT("\n"));
}

int64_t vm_format_errors(const vm_side *truth, const vm_side *query, const vm_names *contigs,
                         const vm_sequences *sequences, const vm_error *errors, int64_t count,
                         char *out, int64_t capacity, int64_t *used) {
    const vm_side *const sides[2] = {truth, query};
    int64_t room = FIXED_ROOM + (int64_t)truth->masks->words * 64 * NUMBER_ROOM;
    *used = 0;
    for (int64_t i = 0; i < count; i++) {
        const vm_record *record = &sides[errors[i].side]->calls->records[errors[i].record];
        vm_text contig = name_at(contigs, record->contig);
        if (room + (int64_t)contig.length > capacity - *used)
            return i;
        const int64_t *ends = sequences->offsets + record->contig;
        vm_text bases = TEXT("");
        if (sequences->bases)
            bases = (vm_text){sequences->bases + ends[0], (size_t)(ends[1] - ends[0])};
        *used = put_error(text_put_field(out + *used, contig), sides, &errors[i], bases) - out;
    }
    return count;
}
