/* The vocabulary of the annotated VCF. */
#ifndef VM_NAMES_H
#define VM_NAMES_H

#include "output.h"
#include "util/text.h"

static inline vm_text name_at(const vm_names *names, int64_t index) {
    return (vm_text){names->text + names->offsets[index],
                     (size_t)(names->offsets[index + 1] - names->offsets[index])};
}

static inline vm_text kind_name(unsigned kind) {
    static const vm_text names[] = {{".", 1}, {"gm", 2}, {"am", 2}, {"lm", 2}};
    return names[kind];
}

static inline vm_decision decision_of(const vm_side *side, int64_t record) {
    return side->outcomes[record] >> VM_DECISION_SHIFT & 3;
}

#endif
