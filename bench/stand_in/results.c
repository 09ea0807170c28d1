/* Plausible numbers, so that analysing and printing them cost what real ones would. They depend on
 * an instance's parameters alone, so two runs can be compared byte for byte. */
#include "stand_in.h"

#include "codegen/program.h"

#include <stdlib.h>
#include <string.h>

/* Close to a logarithm, so that parameters of any magnitude have their effect. */
static double octaves(double value) {
  uint64_t bits = 0;
  memcpy(&bits, &value, sizeof bits);
  return (double)(int64_t)(bits << 1 >> 1) * 0x1p-52;
}

void invent_levels(ResultLayout layout, const void *parameters, size_t teams, double *levels) {
  for (size_t team = 0; team < teams; team++)
    for (size_t lane = 0; lane < layout.width; lane++) {
      double sum = 0;
      for (size_t column = 0; column < layout.parameters; column++) {
        size_t at = (team * layout.parameters + column) * layout.width + lane;
        double value =
            layout.bits == 32 ? ((const float *)parameters)[at] : ((const double *)parameters)[at];
        sum += octaves(value) * (0.03 + 0.02 * (double)(column % 5));
      }
      *levels++ = 1 + fabs(2 * (sum - (double)(int64_t)sum) - 1);
    }
}

/* Each number of an instance's results is base + slope * level. */
static void describe(ResultLayout layout, size_t size, size_t times, double *base, double *slope) {
  const double unit = layout.bits == 32 ? 1 : 1e-4; /* f32 is scaled to be near 1 */
  base[RESULT_OUTPUTS_DONE] = (double)times;
  slope[RESULT_EVALUATIONS] = MOST_EVALUATIONS / 2.0;
  for (size_t time = 0, at = layout.head; time < times && at + layout.row <= size; time++) {
    base[at + ROW_CHANGED] = 1;
    for (size_t i = ROW_OUTPUTS; i < layout.row; i++) {
      base[at + i] = unit * 0.13 * (double)i;
      slope[at + i] = unit * (0.71 + 0.09 * (double)time);
    }
    at += layout.row;
  }
}

void invent_results(ResultLayout layout, const double *levels, size_t teams, size_t size,
                    size_t times, void *results) {
  double *base = calloc(2 * size, sizeof *base), *slope = base + size;
  if (!base) abort();
  describe(layout, size, times, base, slope);
  for (size_t i = 0; i < teams * layout.width; i++) {
    size_t width = layout.width, start = i / width * size * width + i % width;
    double level = levels[i];
    if (layout.bits == 32)
      for (size_t k = 0; k < size; k++)
        ((float *)results)[start + k * width] = (float)(base[k] + slope[k] * level);
    else
      for (size_t k = 0; k < size; k++)
        ((double *)results)[start + k * width] = base[k] + slope[k] * level;
  }
  free(base);
}
