/* The thread pool and the matcher on several threads: results, failures and cancellation. */
#include <pthread.h>

#include "cases.h"
#include "util/pool.h"

enum { TASKS = 5000, THREADS = 4, STRETCHES = 2000, CASE_BYTES = 28000 };

typedef struct {
    int runs[TASKS];
    int by_worker[THREADS];
    size_t failing;
} tally;

static vm_status count_task(void *context, int worker, size_t task) {
    tally *counts = context;
    counts->runs[task]++;
    counts->by_worker[worker]++;
    return task == counts->failing ? VM_NO_MEMORY : VM_OK;
}

static void check_pool(size_t tasks, size_t failing, vm_status expected) {
    tally counts = {.failing = failing};
    CHECK(vm_run_tasks(count_task, &counts, tasks, THREADS) == expected);
    for (size_t task = 0; task < TASKS; task++)
        CHECK(expected == VM_OK ? counts.runs[task] == (task < tasks) : counts.runs[task] <= 1);
}

static void check_pools(void) {
    for (size_t tasks = 0; tasks <= TASKS; tasks = 3 * tasks + 1) {
        check_pool(tasks, TASKS, VM_OK);
        check_pool(tasks + 1, tasks / 2, VM_NO_MEMORY);
    }
    for (long nth = 1; nth < THREADS; nth++) {
        fail_thread(nth);
        check_pool(TASKS, TASKS, VM_NO_THREAD);
    }
}

static void make_seeded_case(test_case *made, uint64_t seed) {
    uint8_t bytes[CASE_BYTES];
    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i] = (uint8_t)(vm_mix(vm_mix(seed, i), 0) >> 24);
    make_case(made, &(dice){bytes, sizeof bytes}, STRETCHES, false);
}

static vm_matcher on_threads(int threads) {
    return (vm_matcher){.modes = {0, VM_EDIT_COST | VM_ALLELES_ONLY},
                        .mode_count = 2,
                        .threads = threads,
                        .budget = 20000,
                        .local_distance = 30};
}

/* Reads a shared case into verdicts of its own, which must be those that one thread gave. */
static void *match_again(void *argument) {
    const test_case *solved = argument;
    call_set sides[2] = {with_new_verdicts(solved->sides[0]), with_new_verdicts(solved->sides[1])};
    vm_matcher options = on_threads(THREADS);
    CHECK(match_calls(&options, &solved->reference, sides) == VM_OK);
    for (int side = 0; side < 2; side++) {
        CHECK(same_verdicts(&sides[side], &solved->sides[side]));
        free_verdicts(&sides[side]);
    }
    return NULL;
}

static void check_concurrent_calls(test_case *own) {
    vm_matcher options = on_threads(1);
    CHECK(match_calls(&options, &own->reference, own->sides) == VM_OK);
    pthread_t other;
    CHECK(pthread_create(&other, NULL, match_again, own) == 0);
    match_again(own);
    pthread_join(other, NULL);
}

static void *raise_flag(void *flag) {
    __atomic_store_n((int32_t *)flag, 1, __ATOMIC_RELAXED);
    return NULL;
}

static void check_failures(test_case *own) {
    vm_matcher options = on_threads(THREADS);
    fail_thread(2);
    CHECK(match_calls(&options, &own->reference, own->sides) == VM_NO_THREAD);
    for (long nth = 1; nth < 30; nth += 4) {
        fail_allocation(nth);
        CHECK(match_calls(&options, &own->reference, own->sides) == VM_NO_MEMORY);
    }
    int32_t cancel = 0;
    options.cancel = &cancel;
    pthread_t other;
    CHECK(pthread_create(&other, NULL, raise_flag, &cancel) == 0);
    int status = match_calls(&options, &own->reference, own->sides);
    CHECK(status == VM_CANCELLED || status == VM_OK);
    pthread_join(other, NULL);
    CHECK(match_calls(&options, &own->reference, own->sides) == VM_CANCELLED);
}

int main(void) {
    check_pools();
    for (uint64_t seed = 1; seed <= 4; seed++) {
        test_case own;
        make_seeded_case(&own, seed);
        check_concurrent_calls(&own);
        check_failures(&own);
        free_case(&own);
    }
    puts("threads: ok");
    return 0;
}
