#include "sequence/windows.h"
#include "sequence/search.h"
#include "sequence/stretches.h"

/* Shares of the budget. A join is tried with shares of the window's own. */
enum { WINDOW_SHARE = 4, UNASSESSED_SHARE = 1000, TIE_SHARE = 40 };
enum { JOIN_SHARE = 50, LARGEST_JOIN_SHARE = 2 };

/* A window with errors is tried with so many before it. A tract's tries may take so many budgets.
 */
enum { MOST_PARTNERS = 8, JOIN_BUDGETS = 2 };

static int64_t budget_for(const vm_tract *tract, const vm_window *window) {
    return tract->options->budget / (window->is_assessed ? WINDOW_SHARE : UNASSESSED_SHARE);
}

static vm_window window_of_call(const vm_tract *tract, int32_t index) {
    const vm_call *call = &tract->calls.data[index];
    return (vm_window){.call = index,
                       .call_end = index + 1,
                       .copy = call->copy,
                       .copy_end = call->copy + call->copy_count,
                       .start = (int32_t)(call->low / 2),
                       .end = (int32_t)((call->high + 1) / 2),
                       .is_matched = call->is_matched,
                       .is_assessed = tract->sides[call->side]->assessed[call->record],
                       .is_rough = call->is_rough};
}

static void extend(vm_window *window, const vm_window *next) {
    window->call_end = next->call_end;
    window->copy_end = next->copy_end;
    window->end = MAX(window->end, next->end);
    window->cost.skips += next->cost.skips;
    window->cost.errors += next->cost.errors;
    window->is_matched &= next->is_matched;
    window->is_assessed |= next->is_assessed;
    window->is_rough |= next->is_rough;
}

/* No cut falls in a group of the matching, in the repeat around an indel, or very near a call. */
static vm_status cut_windows(vm_tract *tract, const int32_t *group_ends) {
    vm_call *calls = tract->calls.data;
    int32_t count = (int32_t)tract->calls.count;
    TRY(RESERVE(tract->windows, count));
    tract->windows.count = 0;
    for (int32_t i = count - 1; i > 0; i--)
        calls[i - 1].first = MIN(calls[i - 1].first, calls[i].first);
    int64_t last = INT64_MIN;
    for (int32_t i = 0; i < count; i++) {
        vm_window own = window_of_call(tract, i);
        if (calls[i].first <= last)
            extend(&tract->windows.data[tract->windows.count - 1], &own);
        else
            tract->windows.data[tract->windows.count++] = own;
        last = MAX(last, calls[i].last);
        if (calls[i].is_matched)
            last = MAX(last, group_ends[verdict_of(tract, &calls[i])->group]);
    }
    return VM_OK;
}

/* Most windows are one record and its match. */
static bool is_plain(const vm_tract *tract, const vm_window *window) {
    const vm_call *calls = &tract->calls.data[window->call];
    return window->is_matched && window->call_end - window->call == 2 &&
           calls[0].side != calls[1].side;
}

static vm_status solve(vm_tract *tract, vm_window *window) {
    window->is_proven = true;
    if (is_plain(tract, window))
        return VM_OK;
    TRY(vm_start_window(tract, window));
    if (window->cost.errors || (window->cost.skips && !window->is_matched))
        TRY(vm_lower_errors(tract, window, budget_for(tract, window)));
    return VM_OK;
}

static bool has_errors(const vm_window *window) {
    return window->cost.errors && !window->is_matched;
}

/* An alignment that is not level in a gap loses by it in step with the gap's length, slowly in a
 * repeat, and can gain only the lesser errors. A long indel can also swallow its neighbours. */
static bool is_in_reach(const vm_window *left, const vm_window *right) {
    int64_t less = MIN(left->cost.errors, right->cost.errors);
    int64_t more = MAX(left->cost.errors, right->cost.errors);
    return right->start - left->end <= MIN(200 + 50 * less + more, VM_REACH + 2 * less);
}

/* Joins the windows from `first` to the last one, if that lowers their errors. */
static vm_status try_join(vm_tract *tract, size_t first, bool *has_joined) {
    vm_window *windows = tract->windows.data, joined = windows[first];
    for (size_t i = first + 1; i < tract->windows.count; i++)
        extend(&joined, &windows[i]);
    vm_cost apart = joined.cost;
    size_t size = (size_t)(joined.copy_end - joined.copy) * sizeof(vm_place);
    memcpy(tract->kept.data, tract->best.data + joined.copy, size);
    int64_t budget = budget_for(tract, &joined), errors = MIN(apart.errors, INT32_MAX / 16);
    int64_t steps = MIN(budget / JOIN_SHARE + 16 * errors * errors, budget / LARGEST_JOIN_SHARE);
    TRY(vm_try_window(tract, &joined, MAX(steps, STEPS_TO_MEASURE / UNASSESSED_SHARE)));
    *has_joined = compare_costs(joined.cost, apart) < 0;
    if (*has_joined) {
        joined.is_joined = true;
        windows[first] = joined;
        tract->windows.count = first + 1;
    } else {
        memcpy(tract->best.data + joined.copy, tract->kept.data, size);
    }
    return VM_OK;
}

/* `allowance` is the steps that are left for joins. */
static vm_status join_last_window(vm_tract *tract, int64_t *allowance) {
    vm_window *windows = tract->windows.data;
    size_t partner = tract->windows.count - 1;
    for (int tried = 0; tried < MOST_PARTNERS && partner-- > 0;) {
        vm_window *last = &windows[tract->windows.count - 1];
        if (!has_errors(last) ||
            last->start - windows[partner].end > VM_REACH + 2 * last->cost.errors)
            break;
        if (!has_errors(&windows[partner]) || !is_in_reach(&windows[partner], last))
            continue;
        if (*allowance < 0) {
            last->is_rough = true;
            break;
        }
        int64_t start = tract->ruler.steps;
        bool has_joined;
        TRY(try_join(tract, partner, &has_joined));
        *allowance -= tract->ruler.steps - start;
        tried = has_joined ? 0 : tried + 1;
    }
    return VM_OK;
}

static vm_status finish(vm_tract *tract, vm_window *window) {
    int64_t budget = budget_for(tract, window);
    if (window->is_joined && !window->is_proven)
        TRY(vm_lower_errors(tract, window, budget));
    /* Records that contradict their own file can match without spelling the same. */
    if (is_plain(tract, window) || (window->is_matched && window->cost.errors)) {
        vm_credit_in_full(tract, window);
        window->is_proven = true;
    } else {
        TRY(vm_break_ties(tract, window, MIN(budget, tract->options->budget / TIE_SHARE)));
        TRY(vm_credit_window(tract, window, MAX(budget, STEPS_TO_MEASURE)));
    }
    if ((!window->is_proven || window->is_rough) && !tract->is_second_look) {
        for (int32_t call = window->call; call < window->call_end; call++) {
            int32_t *end = &score_of(tract, &tract->calls.data[call])->unproven_end;
            *end = MAX(*end, MAX(window->end, window->start + 1));
        }
    }
    return VM_OK;
}

vm_status vm_score_tract(vm_tract *tract, const int32_t *group_ends) {
    TRY(cut_windows(tract, group_ends));
    size_t count = tract->windows.count;
    int64_t budget = MAX(tract->options->budget, STEPS_TO_MEASURE);
    int64_t allowance = JOIN_BUDGETS * budget;
    tract->windows.count = 0;
    for (size_t i = 0; i < count && !vm_is_cancelled(tract->options->cancel); i++) {
        vm_window *window = &tract->windows.data[tract->windows.count++];
        *window = tract->windows.data[i];
        TRY(solve(tract, window));
        allowance = MIN(allowance + budget / WINDOW_SHARE / JOIN_SHARE, JOIN_BUDGETS * budget);
        TRY(join_last_window(tract, &allowance));
    }
    for (size_t i = 0; i < tract->windows.count; i++) {
        if (vm_is_cancelled(tract->options->cancel))
            return VM_CANCELLED;
        TRY(finish(tract, &tract->windows.data[i]));
    }
    return VM_OK;
}
