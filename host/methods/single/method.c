/* A study without an analysis: the nominal instance. */
#include "methods/method.h"

static bool is_valid(const Design *design) { return design->columns == 0 && design->samples == 1; }

const Method SINGLE_METHOD = {
    .design = {.name = "single", .is_valid = is_valid},
    .report = {.title = "Single run"},
};
