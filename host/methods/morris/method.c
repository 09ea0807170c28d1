#include "methods/method.h"
#include "analysis/sensitivity.h"
#include "methods/morris/morris.h"
#include "report/terminal.h"
#include "sampling/rows.h"

const Method MORRIS_METHOD = {
    .design = {.name = "morris",
               .files = (const char *const[]){SENSITIVITY_FILE, NULL},
               .group_size = trajectory_length,
               .values = trajectory_values,
               .extends = true,
               .is_valid = design_can_be_drawn},
    .pick_probes = probe_each_group,
    .tally = morris_tally,
    .finish = morris_analyse,
    .gaps = {"The indices come from whole trajectories only, which biases them.",
             .of_solved_too = true},
    .varies = sensitivity_is_known,
    .describe = sensitivity_describe,
    .write = sensitivity_write,
    .report = {.title = "Morris screening",
               .leading = morris_report_headline,
               .trailing = morris_report_others},
    .summarise = terminal_sensitivity,
};
