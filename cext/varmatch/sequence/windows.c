#include "sequence/windows.h"
#include "sequence/search.h"
#include "sequence/stretches.h"

/* Shares of the budget. A join is tried with shares of the window's own. */
enum { WINDOW_SHARE = 4, UNASSESSED_SHARE = 1000, TIE_SHARE = 40 };
enum { JOIN_SHARE = 50, LARGEST_JOIN_SHARE = 2, FEWEST_JOIN_STEPS = 20000 };

/* A window is tried with so many before it. A tract's tries may take so many budgets. */
enum { MOST_PARTNERS = 8, JOIN_BUDGETS = 2 };

/* Windows are measured against the reference together if they are this near, in so many steps. */
enum { LEAST_GAP = 40, GAP_PER_EDIT = 4, WIDEST_GAP = 200, STEPS_TO_COMPARE = 100000 };

/* Two SNPs on each side, the most common neighbours, cannot cancel. */
enum { TOO_FEW_TO_CANCEL = 4 };

static int64_t budget_for(const vm_tract *tract, const vm_window *window) {
    return tract->options->budget / (window->is_assessed ? WINDOW_SHARE : UNASSESSED_SHARE);
}

static vm_window window_of_call(const vm_tract *tract, int32_t index) {
    const vm_call *call = &tract->calls.data[index];
    int64_t edits = 0, indel_bases = 0;
    for (int32_t i = call->change; i < call->change + call->change_count; i++) {
        edits = MAX(edits, tract->changes.data[i].cost);
        indel_bases = MAX(indel_bases, abs(edit_growth(&tract->changes.data[i].edit)));
    }
    return (vm_window){.edits = edits,
                       .indel_bases = indel_bases,
                       .call = index,
                       .call_end = index + 1,
                       .copy = call->copy,
                       .copy_end = call->copy + call->copy_count,
                       .start = (int32_t)(call->low / 2),
                       .end = (int32_t)((call->high + 1) / 2),
                       .is_matched = call->is_matched,
                       .is_assessed = tract->sides[call->side]->assessed[call->record],
                       .has_rough_call = {call->is_rough && call->side == VM_TRUTH,
                                          call->is_rough && call->side == VM_QUERY},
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
    for (int side = 0; side < 2; side++)
        window->has_rough_call[side] |= next->has_rough_call[side];
    window->is_proven &= next->is_proven;
    window->edits += next->edits;
    window->indel_bases += next->indel_bases;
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
           calls[0].side != calls[1].side && !has_spare_changes(tract, &calls[0]) &&
           !has_spare_changes(tract, &calls[1]);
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

/* A repeat is no distance, if the haplotypes can slide by a whole unit of it. */
static bool is_within(const vm_tract *tract, const vm_window *left, const vm_window *right,
                      int64_t bases, int64_t slide) {
    return right->start - left->end <= bases ||
           (slide && vm_unique_bases(tract, left->end, right->start, slide) <= bases);
}

/* An alignment that is not level in a gap loses by it in step with the gap's length, and can gain
 * only the lesser errors. A long indel can also swallow its neighbours. */
static bool is_in_reach(const vm_tract *tract, const vm_window *left, const vm_window *right) {
    int64_t less = MIN(left->cost.errors, right->cost.errors);
    int64_t more = MAX(left->cost.errors, right->cost.errors);
    int64_t reach = MIN(200 + 50 * less + more, VM_REACH + 2 * less);
    return is_within(tract, left, right, reach, less + more);
}

/* The windows from `first` to the last one, as one. */
static vm_window joined_from(const vm_tract *tract, size_t first) {
    vm_window joined = tract->windows.data[first];
    for (size_t i = first + 1; i < tract->windows.count; i++)
        extend(&joined, &tract->windows.data[i]);
    return joined;
}

static void replace_from(vm_tract *tract, size_t first, vm_window joined) {
    tract->windows.data[first] = joined;
    tract->windows.count = first + 1;
}

/* In steps. Measuring grows with the errors, and little more than the lesser ones can be gained. */
static int64_t worth_of_join(const vm_tract *tract, size_t first, int64_t errors) {
    int64_t worst = 0;
    for (size_t i = first; i < tract->windows.count; i++)
        worst = MAX(worst, tract->windows.data[i].cost.errors);
    return 16 * MIN(errors, VM_MAX_SPELT) * MIN(errors - worst, VM_MAX_SPELT);
}

/* Joins the windows from `first` to the last one, if that lowers their errors. */
static vm_status try_join(vm_tract *tract, size_t first, bool *has_joined) {
    vm_window joined = joined_from(tract, first);
    vm_cost apart = joined.cost;
    size_t size = (size_t)(joined.copy_end - joined.copy) * sizeof(vm_place);
    memcpy(tract->kept.data, tract->best.data + joined.copy, size);
    int64_t budget = budget_for(tract, &joined), most = budget / LARGEST_JOIN_SHARE;
    int64_t steps = MIN(budget / JOIN_SHARE + worth_of_join(tract, first, apart.errors), most);
    TRY(vm_measure_again(tract, &joined, MAX(most, FEWEST_JOIN_STEPS)));
    TRY(vm_lower_errors(tract, &joined, MAX(steps, FEWEST_JOIN_STEPS)));
    *has_joined = compare_costs(joined.cost, apart) < 0;
    if (*has_joined) {
        joined.is_joined = true;
        replace_from(tract, first, joined);
    } else {
        memcpy(tract->best.data + joined.copy, tract->kept.data, size);
    }
    return VM_OK;
}

/* `allowance` is the steps that are left for joins. A window is rough if these run out, or if it
 * shares a repeat with more windows than are tried. */
static vm_status join_last_window(vm_tract *tract, int64_t *allowance) {
    vm_window *windows = tract->windows.data;
    size_t partner = tract->windows.count - 1;
    for (int seen = 0; partner-- > 0; seen++) {
        vm_window *last = &windows[tract->windows.count - 1], *other = &windows[partner];
        int64_t gap = last->start - other->end;
        if (!has_errors(last) || gap > VM_REACH + 2 * last->cost.errors)
            break;
        if (seen >= MOST_PARTNERS) {
            last->is_rough |= has_errors(other) && is_within(tract, other, last, 0, gap / 2);
            break;
        }
        if (!has_errors(other) || !is_in_reach(tract, other, last))
            continue;
        if (*allowance < 0) {
            last->is_rough = true;
            break;
        }
        int64_t start = tract->ruler.steps;
        bool has_joined;
        TRY(try_join(tract, partner, &has_joined));
        int64_t spent = tract->ruler.steps - start;
        *allowance -= spent;
        seen = has_joined ? 0 : seen + (spent > FEWEST_JOIN_STEPS); /* a costly try counts twice */
    }
    return VM_OK;
}

/* Records that contradict their own file can match without spelling the same. */
static bool matches_unspelt(const vm_window *window) {
    return window->is_matched && window->cost.errors;
}

static vm_status break_ties(vm_tract *tract, vm_window *window) {
    int64_t steps = MIN(budget_for(tract, window), tract->options->budget / TIE_SHARE);
    return is_plain(tract, window) || matches_unspelt(window) ? VM_OK
                                                              : vm_break_ties(tract, window, steps);
}

/* The first of the windows whose edits could cancel some of the last one's. */
static size_t first_neighbour(const vm_tract *tract) {
    const vm_window *windows = tract->windows.data;
    size_t last = tract->windows.count - 1, first = last;
    int64_t edits = windows[last].edits, indel_bases = windows[last].indel_bases;
    for (size_t i = last; i-- > 0 && last - i <= MOST_PARTNERS && !matches_unspelt(&windows[i]);) {
        edits += windows[i].edits;
        indel_bases += windows[i].indel_bases;
        int64_t reach = MIN(LEAST_GAP + GAP_PER_EDIT * edits, WIDEST_GAP);
        if (edits > TOO_FEW_TO_CANCEL &&
            is_within(tract, &windows[i], &windows[first], reach, indel_bases))
            first = i;
        else if (windows[first].start - windows[i].end > WIDEST_GAP)
            break;
    }
    return matches_unspelt(&windows[last]) ? last : first;
}

static vm_status add_edits(vm_tract *tract, const vm_window *window, int64_t *sum) {
    int64_t edits[2];
    TRY(vm_count_best_edits(tract, window, STEPS_TO_COMPARE, edits));
    *sum += edits[VM_TRUTH] + edits[VM_QUERY];
    return VM_OK;
}

/* A haplotype may be nearer to the reference than its windows are one by one. Left apart, these
 * would count more edits than the same haplotype written as one record. */
static vm_status join_cancelling_windows(vm_tract *tract) {
    size_t first = first_neighbour(tract);
    if (first + 1 == tract->windows.count)
        return VM_OK;
    vm_window joined = joined_from(tract, first);
    int64_t together = 0, apart = 0;
    TRY(add_edits(tract, &joined, &together));
    int64_t written[2];
    vm_count_written_edits(tract, &joined, written);
    if (together >= written[VM_TRUTH] + written[VM_QUERY])
        return VM_OK;
    for (size_t i = first; i < tract->windows.count; i++)
        TRY(add_edits(tract, &tract->windows.data[i], &apart));
    if (together >= apart || apart > VM_ANY_DISTANCE)
        return VM_OK;
    replace_from(tract, first, joined);
    return break_ties(tract, &tract->windows.data[first]);
}

static vm_status credit(vm_tract *tract, vm_window *window) {
    if (is_plain(tract, window) || matches_unspelt(window)) {
        vm_credit_in_full(tract, window);
        window->is_proven = true;
    } else {
        TRY(vm_credit_window(tract, window, MAX(budget_for(tract, window), STEPS_TO_MEASURE)));
    }
    if ((!window->is_proven || window->is_rough) && !tract->is_second_look) {
        for (int32_t call = window->call; call < window->call_end; call++) {
            int32_t *end = &score_of(tract, &tract->calls.data[call])->unproven_end;
            *end = MAX(*end, MAX(window->end, window->start + 1));
        }
    }
    return VM_OK;
}

/* The windows are taken in order, and each may join those before it. */
static vm_window *take_window(vm_tract *tract, size_t index) {
    vm_window *window = &tract->windows.data[tract->windows.count++];
    *window = tract->windows.data[index];
    return window;
}

static vm_status find_least_errors(vm_tract *tract) {
    size_t count = tract->windows.count;
    int64_t budget = steps_to_measure(tract);
    int64_t allowance = JOIN_BUDGETS * budget;
    tract->windows.count = 0;
    for (size_t i = 0; i < count && !vm_is_cancelled(tract->options->cancel); i++) {
        TRY(solve(tract, take_window(tract, i)));
        allowance = MIN(allowance + budget / WINDOW_SHARE / JOIN_SHARE, JOIN_BUDGETS * budget);
        TRY(join_last_window(tract, &allowance));
    }
    return VM_OK;
}

static vm_status find_most_true_edits(vm_tract *tract) {
    size_t count = tract->windows.count;
    tract->windows.count = 0;
    for (size_t i = 0; i < count && !vm_is_cancelled(tract->options->cancel); i++) {
        vm_window *window = take_window(tract, i);
        if (window->is_joined && !window->is_proven)
            TRY(vm_lower_errors(tract, window, budget_for(tract, window)));
        TRY(break_ties(tract, window));
        TRY(join_cancelling_windows(tract));
    }
    return VM_OK;
}

vm_status vm_score_tract(vm_tract *tract, const int32_t *group_ends) {
    TRY(cut_windows(tract, group_ends));
    TRY(find_least_errors(tract));
    TRY(find_most_true_edits(tract));
    for (size_t i = 0; i < tract->windows.count && !vm_is_cancelled(tract->options->cancel); i++)
        TRY(credit(tract, &tract->windows.data[i]));
    return vm_is_cancelled(tract->options->cancel) ? VM_CANCELLED : VM_OK;
}
