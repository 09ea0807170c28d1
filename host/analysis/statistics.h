#pragma once
#include <stddef.h>

/* The quantile of at least one value, none of them NaN, interpolated as NumPy does by default.
 * Reorders the values. */
double quantile_of(double *values, size_t count, double share);

/* The value that sorting would put in place `rank`. Reorders the values. */
double value_of_rank(double *values, size_t count, size_t rank);

/* Half the width of Student's 95% interval, in standard errors. */
double student_95(double degrees_of_freedom);
