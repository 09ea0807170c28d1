#include "expr/convolution.h"

static void join_rows(const Convolution *shape, const double *kernel, const double *numbers,
                      size_t a, size_t b, double *rates) {
  size_t length = shape->counts[2];
  size_t sum = a + b + shape->shifts[0] * shape->counts[1] + shape->shifts[1];
  for (size_t k = 0; k < length; k++) {
    const double *entries =
        kernel + ((size_t)shape->first_kind[a] + k) * shape->kinds + shape->first_kind[b];
    double *born = rates + sum * length + shape->shifts[2] + k, lost = 0;
    for (size_t l = 0, room = convolution_room(shape, 2, k); l < room; l++) {
      double collisions = numbers[a * length + k] * entries[l] * numbers[b * length + l];
      born[l] += 0.5 * collisions;
      lost += collisions;
    }
    rates[a * length + k] -= lost;
  }
}

void convolve(const Convolution *shape, const double *kernel, const double *numbers,
              double *rates) {
  size_t across = shape->counts[1];
  for (size_t a = 0; a < convolution_rows(shape); a++)
    for (size_t i = 0; i < convolution_room(shape, 0, a / across); i++)
      for (size_t j = 0; j < convolution_room(shape, 1, a % across); j++)
        join_rows(shape, kernel, numbers, a, i * across + j, rates);
}
