#include "base/polynomials.h"

#include <math.h>

double gauss_point(size_t i, size_t count, double *weight) {
  double n = (double)count, x = cos(M_PI * ((double)i + 0.75) / (n + 0.5)), slope = 1;
  for (int newton = 0; newton < 8; newton++) {
    double legendre = x, previous = 1;
    for (size_t order = 2; order <= count; order++) {
      double k = (double)order, next = ((2 * k - 1) * x * legendre - (k - 1) * previous) / k;
      previous = legendre;
      legendre = next;
    }
    slope = n * (x * legendre - previous) / (x * x - 1);
    x -= legendre / slope;
  }
  *weight = 1 / ((1 - x * x) * slope * slope);
  return (1 - x) / 2;
}

void legendre_at(double x, size_t count, double *values, double *slopes) {
  for (size_t order = 0; order < count; order++) {
    double k = (double)order, last = order ? values[order - 1] : 0;
    double before = order > 1 ? values[order - 2] : 0;
    values[order] = order ? ((2 * k - 1) * (2 * x - 1) * last - (k - 1) * before) / k : 1;
    if (slopes) slopes[order] = (order > 1 ? slopes[order - 2] : 0) + 2 * (2 * k - 1) * last;
  }
}

static void swap(double *a, double *b) {
  double kept = *a;
  *a = *b;
  *b = kept;
}

void solve_small_system(double *matrix, size_t n, double *sides, size_t rows) {
  for (size_t i = 0; i < n; i++) {
    size_t pivot = i;
    for (size_t k = i + 1; k < n; k++)
      if (fabs(matrix[k * n + i]) > fabs(matrix[pivot * n + i])) pivot = k;
    for (size_t j = i; j < n; j++) swap(&matrix[i * n + j], &matrix[pivot * n + j]);
    for (size_t r = 0; r < rows; r++) swap(&sides[r * n + i], &sides[r * n + pivot]);
    for (size_t k = i + 1; k < n; k++) {
      double factor = matrix[k * n + i] / matrix[i * n + i];
      for (size_t j = i; j < n; j++) matrix[k * n + j] -= factor * matrix[i * n + j];
      for (size_t r = 0; r < rows; r++) sides[r * n + k] -= factor * sides[r * n + i];
    }
  }
  for (double *x = sides; x < sides + rows * n; x += n)
    for (size_t i = n; i-- > 0;) {
      for (size_t j = i + 1; j < n; j++) x[i] -= matrix[i * n + j] * x[j];
      x[i] /= matrix[i * n + i];
    }
}

void lagrange_slopes(const double *nodes, size_t count, size_t base, double *slopes) {
  slopes[base] = 0;
  for (size_t i = 0; i < count; i++) {
    if (i == base) continue;
    slopes[i] = 1 / (nodes[i] - nodes[base]);
    for (size_t k = 0; k < count; k++)
      if (k != i && k != base) slopes[i] *= (nodes[base] - nodes[k]) / (nodes[i] - nodes[k]);
    slopes[base] -= slopes[i];
  }
}
