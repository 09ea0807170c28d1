/* How finely a problem is solved: its grid, scheme and tolerance. Plain data, so that it can be
 * stored and sent. */
#pragma once
#include "base/text.h"
#include "model/moments/grid_plan.h"

#include <jansson.h>

typedef struct {
  /* Each of the written classes is split into so many; or, if this is 0, `grid` replaces them and
   * the scheme is of high order. */
  size_t factor;
  GridPlan grid;
  SolverSettings solver;
} Resolution;

/* Sets *resolved to a copy of the problem with that resolution, and the same fingerprint. Free it
 * before the original. */
bool resolution_apply(const Resolution *resolution, const Problem *written, Problem *resolved,
                      Error *error);
void resolved_problem_free(Problem *resolved);

/* Such as: the scheme "moments" on 38 classes from 21 µm to 1.9 mm, at rtol 1e-04 */
void resolution_describe(const Resolution *resolution, const Problem *resolved, Text *text);

json_t *resolution_to_json(const Resolution *resolution);
/* False if the JSON is damaged. */
bool resolution_from_json(const json_t *json, Resolution *resolution);
