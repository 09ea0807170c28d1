#include "analysis/noise.h"

#include "analysis/statistics.h"
#include "base/attempt.h"
#include "problem/batch.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

ProbeInstances probe_each_group(const Design *design) {
  ProbeInstances probes = {.count = MOST_PROBES};
  if (!design->type->extends && design->samples < MOST_PROBES) probes.count = design->samples;
  for (size_t i = 0; i < probes.count; i++) probes.instances[i] = i * design_group_size(design);
  return probes;
}

static Engine *open_at_tolerance(Problem *problem, const EnginePlan *plan, double factor,
                                 const DeviceInfo *device, Error *error) {
  problem->solver = (SolverSettings){plan->solver.rtol * factor, plan->solver.atol * factor,
                                     (uint32_t)fmin(4.0 * plan->solver.max_steps, UINT32_MAX)};
  return engine_open(problem, device, (EngineOptions){plan->precision, plan->strategy}, NULL,
                     error);
}

static void close_engine(void *engine) { engine_close(engine); }

/* At a tighter tolerance, or a looser one where the precision allows no tighter. */
static bool solve_otherwise(const Problem *problem, const EnginePlan *plan,
                            const DeviceInfo *device, Batch *batch, Error *error) {
  Problem other = *problem;
  Engine *engine = open_at_tolerance(&other, plan, 1.0 / 16, device, error);
  if (engine && engine_plan(engine)->solver.rtol > plan->solver.rtol / 2) {
    engine_close(engine);
    engine = open_at_tolerance(&other, plan, 4, device, error);
  }
  if (!engine) return false;
  IF_OUT_OF_MEMORY(close_engine, engine);
  bool ok = engine_solve(engine, batch, error);
  engine_close(engine);
  return ok;
}

/* The upper quartile, since one instance beside a threshold says nothing about the others. */
static double typical_difference(const Batch *a, const Batch *b, size_t series, size_t stride,
                                 double epsilon) {
  double differences[MOST_PROBES];
  size_t count = 0;
  for (size_t i = 0; i < a->count; i++) {
    double value = a->outputs[i * stride + series];
    double difference = fabs(value - b->outputs[i * stride + series]);
    if (isfinite(difference)) differences[count++] = fmax(difference, epsilon * fabs(value));
  }
  return count ? quantile_of(differences, count, 0.75) : 0;
}

bool noise_measure(const Pool *pool, const Design *design, ProbeInstances probes, double **noise,
                   Error *error) {
  const Problem *problem = pool->problems;
  Engine *engine = pool_engine(pool, 0, 0);
  *noise = NULL;
  if (probes.count == 0) return true;

  Arena arena = {0};
  size_t count = probes.count;
  double *values = arena_allocate(&arena, count * design->columns, sizeof *values);
  for (size_t i = 0; i < count; i++)
    design_values(design, probes.instances[i], 1, values + i * design->columns);
  Batch usual = batch_allocate(problem, count, &arena),
        other = batch_allocate(problem, count, &arena);
  usual.values = other.values = values;

  const EnginePlan *plan = engine_plan(engine);
  bool ok = engine_solve(engine, &usual, error) &&
            solve_otherwise(problem, plan, pool->devices.items, &other, error);
  size_t series = problem->time_count * problem->output_count;
  double epsilon = plan->precision == PRECISION_F32 ? FLT_EPSILON : DBL_EPSILON;
  if (ok) *noise = allocate(series, sizeof **noise);
  for (size_t i = 0; ok && i < series; i++)
    (*noise)[i] = typical_difference(&usual, &other, i, series, epsilon);
  arena_free(&arena);
  return ok;
}
