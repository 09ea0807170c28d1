#include "accuracy/resolution.h"

#include "base/units.h"
#include "model/lowering/process.h"

#include <math.h>

bool resolution_apply(const Resolution *resolution, const Problem *written, Problem *resolved,
                      Error *error) {
  *resolved = *written;
  resolved->solver = resolution->solver;
  const Process *process = written->process;
  resolved->process = resolution->factor == 0 ? process_on_plan(process, &resolution->grid, error)
                      : resolution->factor == 1
                          ? process_copy(process)
                          : process_refined(process, resolution->factor, error);
  resolved->shape = resolved->process ? &resolved->process->shape : NULL;
  return resolved->process != NULL;
}

void resolved_problem_free(Problem *resolved) {
  process_free(resolved->process);
  resolved->process = NULL;
  resolved->shape = NULL;
}

void resolution_describe(const Resolution *resolution, const Problem *resolved, Text *text) {
  const Axis *axis = resolved->shape->grid.axes;
  if (resolution->factor == 0)
    text_printf(text, "the scheme \"moments\" on %zu classes from %s to %s, at ", axis->count,
                quantity(axis->edges[0], "m").text, quantity(axis->edges[axis->count], "m").text);
  else if (resolution->factor > 1)
    text_printf(text, "%zu times the classes along each axis, at ", resolution->factor);
  else if (resolved->shape->grid.class_count)
    text_append(text, "the grid as written, at ");
  text_printf(text, "rtol %.2g", resolution->solver.rtol);
}

json_t *resolution_to_json(const Resolution *resolution) {
  const GridPlan *grid = &resolution->grid;
  json_t *marks = json_array();
  for (size_t i = 0; i < grid->mark_count; i++)
    json_array_append_new(marks, json_pack("[if]", (int)grid->marks[i].kind, grid->marks[i].size));
  return json_pack("{sI sf sf sf sf so sf sf sI}", "factor", (json_int_t)resolution->factor, "low",
                   grid->low, "high", grid->high, "offset", grid->offset, "step", grid->step,
                   "marks", marks, "rtol", resolution->solver.rtol, "atol", resolution->solver.atol,
                   "max_steps", (json_int_t)resolution->solver.max_steps);
}

static bool read_marks(json_t *marks, GridPlan *grid) {
  grid->mark_count = json_array_size(marks);
  bool ok = grid->mark_count <= MOST_MARKS;
  for (size_t i = 0; ok && i < grid->mark_count; i++) {
    int kind = 0;
    ok = json_unpack(json_array_get(marks, i), "[iF]", &kind, &grid->marks[i].size) == 0 &&
         kind >= MARK_EDGE && kind <= MARK_ZONE &&
         grid->marks[i].size > (i ? grid->marks[i - 1].size : 0);
    grid->marks[i].kind = (MarkKind)kind;
  }
  return ok;
}

bool resolution_from_json(const json_t *json, Resolution *resolution) {
  enum { MOST_FACTOR = 64 };
  const double least_step = 1e-6;
  *resolution = (Resolution){0};
  GridPlan *grid = &resolution->grid;
  SolverSettings *solver = &resolution->solver;
  json_int_t factor = 0, steps = 0;
  json_t *marks = NULL;
  if (json_unpack((json_t *)json, "{sI sF sF sF sF so sF sF sI}", "factor", &factor, "low",
                  &grid->low, "high", &grid->high, "offset", &grid->offset, "step", &grid->step,
                  "marks", &marks, "rtol", &solver->rtol, "atol", &solver->atol, "max_steps",
                  &steps) != 0)
    return false;
  resolution->factor = (size_t)factor;
  solver->max_steps = (uint32_t)steps;
  bool has_range = grid->low >= 0 && grid->offset >= 0 && grid->low + grid->offset > 0 &&
                   grid->high > grid->low && grid->step > least_step && grid->step < 2;
  return factor >= 0 && factor <= MOST_FACTOR && (factor || has_range) && solver->rtol > 0 &&
         solver->atol > 0 && steps > 0 && steps <= UINT32_MAX && read_marks(marks, grid);
}
