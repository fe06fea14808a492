/* What FILTER and FORMAT/FT say of a call. */
#ifndef VM_FILTERS_H
#define VM_FILTERS_H

#include "util/text.h"

static inline bool is_pass(vm_text name) {
    return text_is_missing(name) || text_equals(name, TEXT("PASS"));
}

/* Cuts the next name off a list, without the spaces around it. */
static inline vm_text next_filter(vm_text *names) {
    vm_text name = text_next(names, ';');
    while (name.length && name.start[0] == ' ')
        name = (vm_text){name.start + 1, name.length - 1};
    while (name.length && name.start[name.length - 1] == ' ')
        name.length--;
    return name;
}

/* Beside PASS, other names are labels, as in "PASS;HighConf", unless `labels_fail`. */
static inline bool filters_pass(vm_text names, bool labels_fail) {
    if (is_pass(names))
        return true;
    bool has_others = false;
    while (names.start) {
        vm_text name = next_filter(&names);
        if (!labels_fail && text_equals(name, TEXT("PASS")))
            return true;
        has_others |= !is_pass(name);
    }
    return !has_others;
}

#endif
