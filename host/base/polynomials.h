/* Small tools for polynomials. Gauss's and Legendre's are those of the interval from 0 to 1. */
#pragma once
#include <stddef.h>

/* The i-th of `count` Gauss-Legendre points, and its weight. */
double gauss_point(size_t i, size_t count, double *weight);

/* The first `count` Legendre polynomials at x, and their slopes unless that is NULL. */
void legendre_at(double x, size_t count, double *values, double *slopes);

/* The slope at nodes[base] of each node's Lagrange polynomial. */
void lagrange_slopes(const double *nodes, size_t count, size_t base, double *slopes);

/* Replaces each row of sides[rows][n] by the x that solves matrix x = that row. Destroys the
 * matrix[n][n], which must be regular. */
void solve_small_system(double *matrix, size_t n, double *sides, size_t rows);
