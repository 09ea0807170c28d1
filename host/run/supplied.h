/* What one call of pb_evaluate supplies. */
#pragma once
#include "problem/problem.h"

typedef struct {
  const size_t *parameters; /* [column]: indices among the model's */
  size_t columns;
  const double *values; /* [point][column] */
  size_t count;
} Supplied;

/* The column that gives a parameter; supplied.columns if none does. */
size_t supplied_column(Supplied supplied, size_t parameter);

/* Fills rows[count][the problem's varied parameters] from the point `first` on. */
void supplied_rows(Supplied supplied, const Problem *problem, size_t first, size_t count,
                   double *rows);
