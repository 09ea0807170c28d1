/* Scaled sensitivities: the relative change of an output over the relative change of a parameter
 * from one end of its range to the other. */
#include "methods/local/local.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const IndexKind SCALED = {.name = "scaled",
                                 .phrase = "scaled sensitivity",
                                 .axis = "scaled sensitivity",
                                 .unit = INDEX_RELATIVE};

typedef struct {
  Analysis *analysis;
  double *ends;
  const DistributionShape *shape;
  double *counts; /* [instance][time][class of the first axis]: numbers of particles */
} LocalResponses;

static void count_particles(const LocalResponses *responses, const double *distributions,
                            const uint8_t *status, size_t rows, double *counts) {
  const DistributionShape *shape = responses->shape;
  size_t sizes = shape->grid.axes[0].count, others = shape->grid.class_count / sizes;
  for (size_t row = 0; row < rows; row++) {
    const double *volumes =
        distributions +
        (row * shape->population_count + shape->main_population) * shape->grid.class_count;
    for (size_t cell = 0; cell < shape->grid.class_count; cell++)
      if (shape->grid.volumes[cell] > 0)
        counts[row * sizes + cell / others] +=
            status[row] == STATUS_OK ? volumes[cell] / shape->grid.volumes[cell] : NAN;
  }
}

static void gather(void *context, uint64_t first, const Batch *block) {
  const LocalResponses *responses = context;
  const Problem *problem = responses->analysis->problem;
  size_t times = problem->time_count, series = times * problem->output_count;
  memcpy(responses->ends + first * series, block->outputs, block->count * series * sizeof(double));
  if (responses->counts)
    count_particles(responses, block->distributions, block->status, block->count * times,
                    responses->counts + first * times * responses->shape->grid.axes[0].count);
}

/* Turns a column's relative change of the output into its index. */
static void scale(const Design *design, size_t column, double change, Estimate *estimate) {
  const Range *range = &design->ranges[column];
  double width = range_between_ends(range, 1) - range_between_ends(range, 0);
  double index = change * fabs(design->rows[column]) / width;
  if (design->rows[column] != 0 && isfinite(index)) estimate->value = index;
}

static void score_output(const LocalResponses *responses, const Scan *scan, size_t series,
                         Estimate *estimates) {
  const Analysis *analysis = responses->analysis;
  const Design *design = analysis->design;
  size_t stride = analysis->problem->time_count * analysis->problem->output_count;
  const double *y = responses->ends + series;
  double noise = scan_noise(scan, series, y[0]);
  bool varies = false;
  for (size_t instance = 1; instance <= 2 * design->columns; instance++)
    varies |= fabs(y[instance * stride] - y[0]) > noise;
  for (size_t column = 0; varies && column < design->columns; column++) {
    double change = fabs(y[(2 * column + 2) * stride] - y[(2 * column + 1) * stride]);
    scale(design, column, (change <= noise / 4 ? 0 : change) / fabs(y[0]), &estimates[column]);
  }
}

/* The sum over size classes of the relative change of their number. */
static double distribution_change(size_t sizes, const double *nominal, const double *low,
                                  const double *high) {
  const double least_share = 1e-12; /* an emptier class holds only rounding error */
  double number = 0, change = 0;
  for (size_t i = 0; i < sizes; i++) number += nominal[i];
  for (size_t i = 0; i < sizes; i++)
    if (nominal[i] > least_share * number) change += fabs(high[i] - low[i]) / nominal[i];
  return number > 0 ? change : NAN;
}

static void score_distribution(const LocalResponses *responses, size_t time, Estimate *estimates) {
  const Design *design = responses->analysis->design;
  size_t sizes = responses->shape->grid.axes[0].count;
  size_t stride = responses->analysis->problem->time_count * sizes;
  const double *nominal = responses->counts + time * sizes;
  bool varies = false;
  for (size_t column = 0; column < design->columns; column++) {
    const double *low = nominal + (2 * column + 1) * stride;
    double change = distribution_change(sizes, nominal, low, low + stride);
    varies |= change > 1e-12 * (double)sizes;
    scale(design, column, change, &estimates[column]);
  }
  for (size_t column = 0; !varies && column < design->columns; column++)
    estimates[column].value = NAN;
}

bool local_analyse(Analysis *analysis, Scan *scan, Error *error) {
  const Design *design = analysis->design;
  size_t times = analysis->problem->time_count, outputs = analysis->problem->output_count;
  size_t rows = (size_t)analysis->instances * times;
  LocalSensitivity *local = arena_allocate(&analysis->arena, 1, sizeof *local);
  analysis->own = local;
  local->ends = arena_allocate(&analysis->arena, rows * outputs, sizeof(double));
  local->sensitivity.ranked = sensitivity_add(&local->sensitivity, &SCALED, analysis);
  local->sensitivity.nominal = local->ends;
  LocalResponses responses = {analysis, local->ends, scan->results->shape, NULL};
  if (design->scores_distribution && responses.shape->grid.class_count > 0)
    responses.counts = allocate(rows * responses.shape->grid.axes[0].count, sizeof(double));

  Pass pass = {.visit = gather, .context = &responses, .distributions = responses.counts != NULL};
  bool ok = scan_pass(scan, pass, error);
  for (size_t time = 0; ok && time < times; time++) {
    Estimate *estimates = indices_at(analysis, local->sensitivity.ranked, time, 0);
    for (size_t output = 0; output < outputs; output++)
      score_output(&responses, scan, time * outputs + output, estimates + output * design->columns);
    if (responses.counts)
      score_distribution(&responses, time, estimates + outputs * design->columns);
  }
  release(responses.counts);
  return ok;
}
