/* pb.sweep: every combination of the levels, the last column fastest. */
#include "methods/method.h"
#include "methods/sweep/plots.h"
#include "sampling/rows.h"

static void fill_values(const Design *design, uint64_t first, size_t count, double *values) {
  for (size_t i = 0; i < count; i++)
    design_set_levels(design, first + i, values + i * design->columns);
}

static bool is_valid(const Design *design) {
  for (size_t column = 0; column < design->columns; column++)
    if (!design->ranges[column].levels) return false;
  return design->samples == 1;
}

const Method SWEEP_METHOD = {
    .design = {.name = "sweep",
               .group_size = design_combinations,
               .values = fill_values,
               .has_axes = true,
               .is_valid = is_valid},
    .report = {.title = "Parameter sweep", .leading = sweep_report},
};
