#include "analysis/eigen.h"

#include <math.h>
#include <stdbool.h>

static void rotate(double *a, double *b, size_t count, size_t stride, double angle) {
  double c = cos(angle), s = sin(angle);
  for (size_t i = 0; i < count * stride; i += stride) {
    double first = a[i];
    a[i] = c * first - s * b[i];
    b[i] = s * first + c * b[i];
  }
}

/* Jacobi's cyclic method. */
void eigen_symmetric(double *matrix, size_t n, double *vectors) {
  enum { MOST_SWEEPS = 50 };
  for (size_t i = 0; i < n * n; i++) vectors[i] = i % (n + 1) == 0;
  bool turned = true;
  for (int sweep = 0; turned && sweep < MOST_SWEEPS; sweep++) {
    turned = false;
    for (size_t p = 0; p < n; p++)
      for (size_t q = p + 1; q < n; q++) {
        double pp = matrix[p * n + p], qq = matrix[q * n + q], pq = matrix[p * n + q];
        if (!(fabs(pq) > 1e-16 * (fabs(pp) + fabs(qq)))) continue;
        double angle = atan(2 * pq / (qq - pp)) / 2;
        rotate(matrix + p, matrix + q, n, n, angle);
        rotate(matrix + p * n, matrix + q * n, n, 1, angle);
        rotate(vectors + p, vectors + q, n, n, angle);
        turned = true;
      }
  }
}
