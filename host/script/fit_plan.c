#include "script/fit_plan.h"

#include "base/text.h"
#include "script/fields.h"

#include <lauxlib.h>
#include <math.h>
#include <string.h>

static size_t find_population(lua_State *L, const DistributionShape *shape, Arena *arena) {
  const char *name = field_string(L, "population", arena);
  const char *place = field_string(L, "place", arena);
  if (shape->class_count == 0)
    luaL_error(L, "%s: the data hold size distributions, but the model has no grid", place);
  if (!*name) return shape->main_population;
  for (size_t i = 0; i < shape->population_count; i++)
    if (strcmp(name, shape->populations[i]) == 0) return i;
  return (size_t)luaL_error(
      L, "%s: the model has no compartment or stream '%s'; did you mean '%s'?", place, name,
      nearest_name(name, shape->populations, shape->population_count));
}

static void read_quantities(lua_State *L, FitPlan *plan, Study *study) {
  Arena *arena = &study->arena;
  plan->quantity_count = field_list(L, "quantities");
  plan->quantities = arena_allocate(arena, plan->quantity_count, sizeof *plan->quantities);
  for (size_t i = 0; i < plan->quantity_count; i++) {
    MeasuredQuantity *quantity = &plan->quantities[i];
    field_item(L, i);
    quantity->label = (Output){field_string(L, "name", arena), field_string(L, "unit", arena)};
    quantity->kind = (MeasuredKind)field_below(L, "kind", MEASURED_KIND_COUNT);
    if (quantity->kind == MEASURED_OUTPUT) {
      quantity->output = field_below(L, "output", study->problem.output_count);
    } else {
      field_require(L, study->problem.distributions, "distributions");
      quantity->population = find_population(L, process_shape(study->problem.process), arena);
    }
    lua_pop(L, 1);
  }
  lua_pop(L, 1);
}

/* An instrument lists empty classes far beyond the grid. The model matches them whatever its
 * parameters, so they would only make the fit look better than it is. */
static bool says_nothing(const Measurement *point, MeasuredKind kind,
                         const DistributionShape *shape) {
  if (kind == MEASURED_OUTPUT || !shape->axes[0].edges) return false;
  const double *edges = shape->axes[0].edges, rounding = 1e-9;
  bool below = point->upper <= edges[0] * (1 + rounding);
  bool above = (kind == MEASURED_PASSING ? point->upper : point->lower) >
               edges[shape->axes[0].count] * (1 + rounding);
  double empty = above && kind == MEASURED_PASSING ? 1 : 0;
  return (below || above) && fabs(point->value - empty) < rounding;
}

static void read_measurements(lua_State *L, FitPlan *plan, Study *study) {
  size_t count = field_list(L, "measurements");
  plan->measurements = arena_allocate(&study->arena, count, sizeof *plan->measurements);
  for (size_t i = 0; i < count; i++) {
    field_item(L, i);
    Measurement point = {.row = field_below(L, "row", study->design.samples),
                         .time = field_below(L, "time", study->problem.time_count),
                         .quantity = field_below(L, "quantity", plan->quantity_count),
                         .sample = field_below(L, "sample", count),
                         .lower = field_number(L, "lower"),
                         .upper = field_number(L, "upper"),
                         .value = field_number(L, "value"),
                         .weight = field_number(L, "weight")};
    if (!says_nothing(&point, plan->quantities[point.quantity].kind,
                      process_shape(study->problem.process)))
      plan->measurements[plan->measurement_count++] = point;
    lua_pop(L, 1);
  }
  lua_pop(L, 1);
}

void fit_plan_read(lua_State *L, FitPlan *plan, Study *study) {
  const Design *design = &study->design;
  plan->residual = (ResidualKind)field_below(L, "residual", RESIDUAL_KIND_COUNT);
  plan->objective = field_string(L, "objective", &study->arena);
  plan->samples = field_below(L, "samples", UINT32_MAX);
  plan->starts = field_below(L, "starts", plan->samples + 2);
  plan->bootstrap = field_below(L, "bootstrap", UINT32_MAX);
  plan->must_refit = field_flag(L, "must_refit");

  field_require(L, field_list(L, "rows") == design->samples, "rows");
  plan->row_problems = arena_allocate(&study->arena, design->samples, sizeof(size_t));
  for (size_t row = 0; row < design->samples; row++) {
    field_item(L, row);
    plan->row_problems[row] = field_below(L, "problem", plan->problem_count);
    lua_pop(L, 1);
  }
  lua_pop(L, 1);
  read_quantities(L, plan, study);
  read_measurements(L, plan, study);

  size_t fitted = 0;
  for (size_t column = 0; column < design->columns; column++)
    fitted += design->ranges[column].kind != RANGE_LEVELS;
  field_require(L, fitted > 0 && plan->starts > 0, "vary");
  if (plan->measurement_count < fitted)
    luaL_error(L, "%s: %d parameters cannot be fitted to %d measured values",
               field_string(L, "place", &study->arena), (int)fitted, (int)plan->measurement_count);
}
