#include "base/columns.h"
#include "methods/fit/fit.h"
#include "methods/fit/plan.h"
#include "sampling/rows.h"

#include <math.h>
#include <stdlib.h>

static void print_plan(Text *out, const Study *study) {
  const FitPlan *plan = study->plan;
  text_printf(out,
              "Data:       %zu values; objective \"%s\"; %zu points searched, then %zu starts\n",
              plan->measurement_count, plan->objective, plan->samples, plan->starts);
}

static size_t problem_of(const Study *study, uint64_t instance) {
  const FitPlan *plan = study->plan;
  return plan->row_problems[instance];
}

static int by_size(const void *a, const void *b) {
  double first = *(const double *)a, second = *(const double *)b;
  return (first > second) - (first < second);
}

static double *measured_sizes(const Study *study, size_t *count) {
  const FitPlan *plan = study->plan;
  double *sizes = allocate(plan->measurement_count, 2 * sizeof *sizes);
  size_t listed = 0;
  for (size_t i = 0; i < plan->measurement_count; i++) {
    const Measurement *point = &plan->measurements[i];
    if (plan->quantities[point->quantity].kind == MEASURED_OUTPUT) continue;
    sizes[listed++] = point->lower;
    sizes[listed++] = point->upper;
  }
  qsort(sizes, listed, sizeof *sizes, by_size);
  *count = 0;
  for (size_t i = 0; i < listed; i++)
    if (isfinite(sizes[i]) && sizes[i] > (*count ? sizes[*count - 1] : 0))
      sizes[(*count)++] = sizes[i];
  return sizes;
}

/* They take the objective to write, so the search has done that. */
static void adopt_findings(Analysis *analysis) {
  const Fit *fit = analysis->found;
  analysis->findings = fit->findings;
  analysis->finding_count = fit->finding_count;
}

/* In SI units, as they are to be copied into studies. */
static void print_parameters(Text *out, const Analysis *analysis) {
  const Fit *fit = analysis->found;
  static const char *const titles[] = {"parameter",    "value",        "standard error",
                                       "95% interval", "by bootstrap", "unit"};
  Columns table = {.width = COUNT_OF(titles)};
  for (size_t i = 0; i < COUNT_OF(titles); i++) columns_add(&table, "%s", titles[i]);
  for (const FittedParameter *p = fit->parameters; p < fit->parameters + fit->parameter_count;
       p++) {
    columns_add(&table, "%s", p->name);
    columns_add(&table, "%.6g", p->estimate.value);
    columns_add(&table, isnan(p->standard_error) ? "unknown" : "%.3g", p->standard_error);
    columns_add(&table, isnan(p->estimate.low) ? "-" : "%.4g to %.4g", p->estimate.low,
                p->estimate.high);
    columns_add(&table, isnan(p->bootstrap_low) ? "-" : "%.4g to %.4g", p->bootstrap_low,
                p->bootstrap_high);
    columns_add(&table, "%s", p->unit);
  }
  columns_print(&table, out);
}

const Method FIT_METHOD = {
    .design = {.name = "fit",
               .files =
                   (const char *const[]){FIT_TABLE_FILE, FIT_RESIDUALS_FILE, FIT_JSON_FILE, NULL},
               .values = design_copy_rows,
               .has_rows = true,
               .is_search_result = true,
               .is_valid = design_can_be_drawn},
    .read_plan = fit_plan_read,
    .print_plan = print_plan,
    .problem_of = problem_of,
    .judged_sizes = measured_sizes,
    .search = &(const Search){"a fit", fit_run, fit_weigh_error, fit_save, fit_restore},
    .describe = adopt_findings,
    .report = {.title = "Parameter fit", .leading = fit_report, .names_by_listed_values = true},
    .summarise = print_parameters,
};
