#include "sampling/normal.h"

#include <math.h>

double normal_share(double z) { return 0.5 * erfc(-z * M_SQRT1_2); }

/* Abramowitz and Stegun's 26.2.23 is within 5e-4, and each of Halley's steps cubes the error. */
double normal_quantile(double share) {
  double tail = fmax(fmin(share, 1 - share), 1e-300);
  double t = sqrt(-2 * log(tail));
  double z = (2.515517 + t * (0.802853 + t * 0.010328)) /
                 (1 + t * (1.432788 + t * (0.189269 + t * 0.001308))) -
             t;
  for (int step = 0; step < 2; step++) {
    double newton = (normal_share(z) - tail) * sqrt(2 * M_PI) * exp(z * z / 2);
    z -= newton / (1 + z * newton / 2);
  }
  return share < 0.5 ? z : -z;
}
