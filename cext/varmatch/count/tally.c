/* Grouping and counting in linear time; numpy would sort. */
#include "count.h"
#include "util/table.h"

static int32_t *find_key(const vm_table *table, const uint64_t *distinct, uint64_t key) {
    uint64_t hash = vm_mix(vm_mix(0, key), 0);
    while (*table_cell(table, hash) != VACANT && distinct[*table_cell(table, hash)] != key)
        hash++;
    return table_cell(table, hash);
}

static vm_status rebuild(vm_table *table, const uint64_t *distinct, int32_t count) {
    TRY(table_reset(table, 2 * (size_t)count + 1024));
    for (int32_t number = 0; number < count; number++)
        *find_key(table, distinct, distinct[number]) = number;
    return VM_OK;
}

int64_t vm_number_keys(const uint64_t *keys, int64_t count, int32_t *numbers, uint64_t *distinct) {
    vm_table table = {0};
    int32_t found = 0;
    for (int64_t i = 0; i < count; i++) {
        if (2 * (size_t)found >= table.count && rebuild(&table, distinct, found) != VM_OK) {
            free(table.data);
            return VM_NO_MEMORY;
        }
        int32_t *cell = find_key(&table, distinct, keys[i]);
        if (*cell == VACANT) {
            distinct[found] = keys[i];
            *cell = found++;
        }
        numbers[i] = *cell;
    }
    free(table.data);
    return found;
}

static int32_t *find_bar(const vm_table *table, const vm_bar *bars, const vm_bar *wanted) {
    uint64_t bits;
    memcpy(&bits, &wanted->score, sizeof bits);
    for (uint64_t hash = vm_mix(vm_mix(0, bits), wanted->outcome);; hash++) {
        int32_t *cell = table_cell(table, hash);
        if (*cell == VACANT || (bars[*cell].outcome == wanted->outcome &&
                                !memcmp(&bars[*cell].score, &bits, sizeof bits)))
            return cell;
    }
}

int64_t vm_make_histogram(const double *scores, const uint64_t *outcomes, const double *counts,
                          const double *weights, int64_t count, vm_bar *bars) {
    vm_table table = {0};
    int32_t found = 0;
    for (int64_t i = 0; i < count; i++) {
        if (2 * (size_t)found >= table.count) {
            if (table_reset(&table, 2 * (size_t)found + 4096) != VM_OK) {
                free(table.data);
                return VM_NO_MEMORY;
            }
            for (int32_t number = 0; number < found; number++)
                *find_bar(&table, bars, &bars[number]) = number;
        }
        vm_bar own = {.score = scores[i], .outcome = outcomes[i]};
        int32_t *cell = find_bar(&table, bars, &own);
        if (*cell == VACANT)
            bars[ *cell = found++] = own;
        bars[*cell].count += counts ? counts[i] : 1;
        bars[*cell].weight += weights[i];
    }
    free(table.data);
    return found;
}

void vm_count_columns(const int32_t *rows, const vm_masks *masks, int64_t count, int32_t columns,
                      int64_t *counts) {
    const uint64_t *mask = masks->bits;
    for (int64_t i = 0; i < count; i++) {
        int64_t *row = counts + (int64_t)rows[i] * columns;
        for (int32_t word = 0; word < masks->words; word++)
            for (uint64_t bits = *mask++; bits; bits &= bits - 1)
                row[64 * word + __builtin_ctzll(bits)]++;
    }
}
