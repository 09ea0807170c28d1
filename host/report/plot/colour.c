#include "report/plot/colour.h"

#include <math.h>

Colour colour_distinct(size_t index) {
  static const Colour colours[DISTINCT_COLOURS] = {BLUE,     ORANGE,   0x009e73, 0xcc79a7,
                                                   0xe69f00, 0x56b4e9, INK,      0x999999};
  return colours[index % DISTINCT_COLOURS];
}

Colour colour_ordered(size_t index, size_t count) {
  const double palest = 0.78; /* past it, lines fade into the paper */
  if (count < 2) return BLUE;
  return colour_on_ramp(RAMP_VIRIDIS, palest * (1 - (double)index / (double)(count - 1)));
}

Colour colour_on_ramp(Ramp ramp, double position) {
  static const struct {
    size_t count;
    Colour stops[9];
  } ramps[] = {
      [RAMP_VIRIDIS] = {9,
                        {0x440154, 0x472d7b, 0x3b528b, 0x2c728e, 0x21918c, 0x28ae80, 0x5ec962,
                         0xaddc30, 0xfde725}},
      [RAMP_STRENGTH] = {4, {0xf7fafc, PALE_BLUE, BLUE, 0x003252}},
      [RAMP_SIGNED] = {5, {BLUE, PALE_BLUE, 0xf7f7f7, 0xf3b88a, ORANGE}},
  };
  double last = (double)ramps[ramp].count - 1, along = fmin(fmax(position, 0), 1) * last;
  double below = fmin(floor(along), last - 1);
  const Colour *pair = &ramps[ramp].stops[(size_t)below];
  Colour mixed = 0;
  for (int shift = 0; shift < 24; shift += 8) {
    double from = pair[0] >> shift & 0xff, to = pair[1] >> shift & 0xff;
    mixed |= (Colour)lround(from + (to - from) * (along - below)) << shift;
  }
  return mixed;
}

Colour colour_against(Colour background) {
  double brightness =
      0.3 * (background >> 16) + 0.59 * (background >> 8 & 0xff) + 0.11 * (background & 0xff);
  return brightness > 135 ? INK : WHITE;
}
