/* The sizes at which a model is not smooth, found from its recorded laws. */
#pragma once
#include "model/lowering/process.h"
#include "model/moments/grid_plan.h"

typedef struct {
  GridMark *items; /* in any order; release it */
  size_t count;
} MarkList;

/* Adds those of these instances: values[count][varied parameter]. */
void marks_gather(const Problem *problem, const double *values, size_t count, MarkList *list);

/* Sorts them into the plan, and drops what it has no room for. */
void marks_settle(MarkList *list, GridPlan *plan);

/* A law of the parameters alone, for one instance; NaN if it needs more, or is absent. */
double law_of_parameters(const Problem *problem, Expr law, const double *values);

/* The size at which one instance's nuclei are born: by their law, or else by the written grid. */
double nucleus_size_of(const Problem *problem, const Compartment *vessel, const double *values);
