/* Diagonal transitions, in order of excess: the cost so far, plus the gaps that are still needed to
 * reach a final diagonal. Those gaps cost no excess, so one long indel takes one round. */
#include "vcf/distance.h"

enum { UNREACHED = INT32_MIN / 2, MARGIN = 3, ROUGH_STRIDE = 64 };

/* Diagonal k pairs a[i] with b[i + k]. A row holds the furthest i on each diagonal. */
typedef struct {
    vm_text a, b;
    int64_t least, most; /* the final diagonals */
    int32_t *rows[3];    /* for the excess in hand, and for one and two less */
    int64_t left, right; /* the diagonals of the row in hand */
    int64_t compared;
} wavefront;

static inline size_t shared_start(const char *a, const char *b, size_t most) {
    size_t count = 0;
    for (uint64_t x, y; count + sizeof x <= most; count += sizeof x) {
        memcpy(&x, a + count, sizeof x);
        memcpy(&y, b + count, sizeof y);
        if (x != y && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__)
            return count + (size_t)__builtin_ctzll(x ^ y) / 8;
        if (x != y)
            break;
    }
    while (count < most && a[count] == b[count])
        count++;
    return count;
}

size_t vm_shared_start(vm_text a, vm_text b) {
    return shared_start(a.start, b.start, MIN(a.length, b.length));
}

/* Advances `count` diagonals from k, going up or down by `step`. Gaps come from the rows `before`
 * and `after` in that direction. True at the end of either sequence. */
static inline bool advance(wavefront *self, int64_t k, int64_t count, int step,
                           const int32_t *before, const int32_t *after) {
    const char *a = self->a.start, *b = self->b.start;
    const int64_t a_length = (int64_t)self->a.length, b_length = (int64_t)self->b.length;
    const int32_t *below = step > 0 ? before : after, *above = step > 0 ? after : before;
    const int32_t *previous = self->rows[1];
    int32_t *row = self->rows[0];
    int64_t compared = 0, same = 0, room = 1;
    for (; count > 0 && same < room; count--, k += step) {
        int64_t i = MAX(MAX(previous[k], above[k + 1]) + 1, below[k - 1]);
        room = MIN(a_length, b_length - k) - i;
        same = (int64_t)shared_start(a + i, b + i + k, (size_t)room);
        row[k] = (int32_t)(i + same);
        compared += same + 32;
    }
    self->compared += compared;
    return same == room;
}

/* A gap costs no excess towards the final diagonals, one among them, and two away from them. */
static bool advance_row(wavefront *self) {
    int32_t *own = self->rows[0], *one_less = self->rows[1], *two_less = self->rows[2];
    int64_t left = self->left, right = self->right, least = self->least, most = self->most;
    int64_t first = MAX(left, least + 1), last = MIN(right, most - 1);
    return advance(self, left, MIN(right + 1, least) - left, 1, own, two_less) ||
           advance(self, right, right - MAX(left - 1, most), -1, own, two_less) ||
           advance(self, least, left <= least && least <= right, 1, own,
                   least < most ? one_less : own) ||
           advance(self, first, last - first + 1, 1, one_less, one_less) ||
           advance(self, most, least < most && left <= most && most <= right, -1, own, one_less);
}

static void fill(int32_t *row, int64_t first, int64_t last) {
    for (int64_t k = first; k <= last; k++)
        row[k] = UNREACHED;
}

static void open_row(wavefront *self, int64_t cost, bool is_first) {
    self->left = -MIN(MIN(cost, (cost - self->least) / 2), (int64_t)self->a.length);
    self->right = MIN(MIN(cost, (cost + self->most) / 2), (int64_t)self->b.length);
    int32_t *oldest = self->rows[2];
    self->rows[2] = self->rows[1];
    self->rows[1] = self->rows[0];
    self->rows[0] = oldest;
    fill(oldest, self->left - MARGIN, self->left - 1);
    fill(oldest, self->right + 1, self->right + MARGIN);
    if (is_first) {
        fill(self->rows[1], self->left - MARGIN, self->right + MARGIN);
        fill(self->rows[2], self->left - MARGIN, self->right + MARGIN);
        self->compared += 4 * (self->right - self->left);
    }
}

static vm_status sweep(vm_ruler *ruler, wavefront *self, vm_limits limits, int64_t *distance) {
    int64_t gaps = MAX(0, MAX(self->least, -self->most));
    size_t before = (size_t)MIN((int64_t)self->a.length, limits.distance) + MARGIN;
    size_t width = before + (size_t)MIN((int64_t)self->b.length, limits.distance) + MARGIN + 1;
    *distance = gaps;
    if (gaps > limits.distance || !self->a.length || !self->b.length)
        return VM_OK;
    TRY(RESERVE(ruler->rows, 3 * width));
    for (size_t row = 0; row < 3; row++)
        self->rows[row] = ruler->rows.data + row * width + before;
    for (bool is_first = true; *distance <= limits.distance; ++*distance, is_first = false) {
        open_row(self, *distance, is_first);
        if (is_first)
            self->rows[1][0] = -1;
        bool is_done = advance_row(self);
        if (is_first)
            self->rows[1][0] = UNREACHED;
        ruler->steps += self->compared / 32;
        self->compared = 0;
        if (is_done)
            break;
        if (ruler->steps > limits.steps)
            *distance = limits.distance;
    }
    return VM_OK;
}

vm_status vm_distance_so_far(vm_ruler *ruler, vm_text a, vm_text b, int64_t least, int64_t most,
                             vm_limits limits, int64_t *distance) {
    wavefront front = {.a = a, .b = b, .least = least, .most = most};
    return sweep(ruler, &front, limits, distance);
}

static void trim_ends(vm_ruler *ruler, vm_text *a, vm_text *b) {
    size_t shorter = MIN(a->length, b->length), last = 0;
    size_t first = vm_shared_start(*a, *b);
    const char *a_end = a->start + a->length, *b_end = b->start + b->length;
    while (first + last + 8 <= shorter && memcmp(a_end - last - 8, b_end - last - 8, 8) == 0)
        last += 8;
    while (first + last < shorter && *(a_end - last - 1) == *(b_end - last - 1))
        last++;
    *a = (vm_text){a->start + first, a->length - first - last};
    *b = (vm_text){b->start + first, b->length - first - last};
    ruler->steps += 1 + (int64_t)(first + last) / 32;
}

vm_status vm_distance_within(vm_ruler *ruler, vm_text a, vm_text b, vm_limits limits,
                             int64_t *distance) {
    trim_ends(ruler, &a, &b);
    int64_t longer = (int64_t)b.length - (int64_t)a.length;
    return vm_distance_so_far(ruler, a, b, longer, longer, limits, distance);
}

/* Spends a few edits at a time, and goes on from wherever they reach furthest. */
static vm_status measure_roughly(vm_ruler *ruler, vm_text a, vm_text b, int64_t *distance) {
    int64_t longest = (int64_t)MAX(a.length, b.length), spent = 0, rest;
    while (MIN(a.length, b.length) > 4 * ROUGH_STRIDE) {
        wavefront front = {.a = a, .b = b, .least = -ROUGH_STRIDE, .most = ROUGH_STRIDE};
        TRY(sweep(ruler, &front, (vm_limits){ROUGH_STRIDE, INT64_MAX}, &rest));
        if (rest <= ROUGH_STRIDE)
            break;
        const int32_t *row = front.rows[0];
        int64_t best = 0;
        for (int64_t k = front.left; k <= front.right; k++)
            best = 2 * row[k] + k > 2 * row[best] + best ? k : best;
        a = (vm_text){a.start + row[best], a.length - (size_t)row[best]};
        b = (vm_text){b.start + row[best] + best, b.length - (size_t)(row[best] + best)};
        spent += ROUGH_STRIDE;
    }
    int64_t shorter = (int64_t)MIN(a.length, b.length), longer = (int64_t)MAX(a.length, b.length);
    a.length = b.length = (size_t)shorter;
    TRY(vm_distance_within(ruler, a, b, (vm_limits){4 * ROUGH_STRIDE, INT64_MAX}, &rest));
    *distance = MIN(longest, spent + rest + longer - shorter);
    return VM_OK;
}

/* Myers's bit vectors fill the whole table, 64 rows to a step, whatever the differences. */
static vm_status measure_by_table(vm_ruler *ruler, vm_text a, vm_text b, int64_t *distance) {
    TRY(RESERVE(ruler->rows, b.length));
    int32_t *rises = ruler->rows.data; /* of each cell over its left neighbour, in the last row */
    for (size_t j = 0; j < b.length; j++)
        rises[j] = 1;
    for (size_t first = 0; first < a.length; first += 64) {
        size_t last = MIN(64, a.length - first) - 1;
        uint64_t rows_with[256] = {0}, rising = UINT64_MAX, falling = 0;
        for (size_t i = 0; i <= last; i++)
            rows_with[(uint8_t)a.start[first + i]] |= (uint64_t)1 << i;
        for (size_t j = 0; j < b.length; j++) {
            uint64_t equal = rows_with[(uint8_t)b.start[j]] | falling | (rises[j] < 0);
            uint64_t flat = (((equal & rising) + rising) ^ rising) | equal;
            uint64_t up = falling | ~(flat | rising), down = rising & flat;
            int32_t rise = (int32_t)(up >> last & 1) - (int32_t)(down >> last & 1);
            up = up << 1 | (rises[j] > 0);
            rising = down << 1 | (rises[j] < 0) | ~(flat | up);
            falling = up & flat;
            rises[j] = rise;
        }
        ruler->steps += (int64_t)b.length;
    }
    *distance = (int64_t)a.length;
    for (size_t j = 0; j < b.length; j++)
        *distance += rises[j];
    return VM_OK;
}

vm_status vm_distance(vm_ruler *ruler, vm_text a, vm_text b, int64_t steps, int64_t *distance,
                      bool *is_rough) {
    trim_ends(ruler, &a, &b);
    int64_t table = (int64_t)((a.length + 63) / 64 * b.length);
    int64_t first_try = table <= steps ? table / 4 + 256 : steps;
    TRY(vm_distance_within(ruler, a, b, (vm_limits){VM_ANY_DISTANCE, ruler->steps + first_try},
                           distance));
    if (*distance <= VM_ANY_DISTANCE)
        return VM_OK;
    if (table <= steps)
        return measure_by_table(ruler, a, b, distance);
    *is_rough = true;
    return measure_roughly(ruler, a, b, distance);
}
