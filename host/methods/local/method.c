#include "methods/method.h"
#include "methods/local/local.h"
#include "report/terminal.h"
#include "sampling/rows.h"

static double instance_count(const Design *design) { return 2 * (double)design->columns + 1; }

static void fill_values(const Design *design, uint64_t first, size_t count, double *values) {
  for (uint64_t instance = first; instance < first + count; instance++) {
    double *row = values + (instance - first) * design->columns;
    design_copy_rows(design, 0, 1, row);
    if (instance == 0) continue;
    size_t column = (instance - 1) / 2;
    row[column] = range_between_ends(&design->ranges[column], instance % 2 ? 0 : 1);
  }
}

static bool is_valid(const Design *design) {
  return design->samples == 1 && design_can_be_drawn(design);
}

/* The nominal instance, and the ends of the first column. */
static ProbeInstances pick_probes(const Design *design) {
  (void)design;
  return (ProbeInstances){{0, 1, 2}, 3};
}

const Method ONE_AT_A_TIME_METHOD = {
    .design = {.name = "one_at_a_time",
               .files = (const char *const[]){SENSITIVITY_FILE, NULL},
               .group_size = instance_count,
               .values = fill_values,
               .has_rows = true,
               .scores_distributions = true,
               .is_valid = is_valid},
    .pick_probes = pick_probes,
    .finish = local_analyse,
    .gaps = {"The indices that need them are empty.", .of_solved_too = true},
    .varies = sensitivity_is_known,
    .describe = sensitivity_describe,
    .write = sensitivity_write,
    .report = {.title = "One-at-a-time sensitivity study",
               .leading = local_report_headline,
               .trailing = local_report_others,
               .plot_course = local_plot_course},
    .summarise = terminal_sensitivity,
};
