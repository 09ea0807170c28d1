#pragma once
#include <stddef.h>

/* Diagonalises a small symmetric matrix in place, and fills vectors[n][n], one vector a column.
 * LAPACK would do, but loading it starts a pool of threads in every run of the program. */
void eigen_symmetric(double *matrix, size_t n, double *vectors);
