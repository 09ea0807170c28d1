#include "model/grid/volume_law.h"

#include <math.h>

double volume_at_diameter(const VolumeLaw *law, double diameter) {
  return law->shape_factor * pow(diameter, law->shape_power);
}

double diameter_at_volume(const VolumeLaw *law, double volume) {
  double cube = volume / law->shape_factor;
  return law->shape_power == 3 ? cbrt(cube) : pow(cube, 1 / law->shape_power);
}

static double of_diameter(const VolumeLaw *law, const double coordinates[MAX_AXES]) {
  return volume_at_diameter(law, coordinates[0]);
}

static double of_components(const VolumeLaw *law, const double coordinates[MAX_AXES]) {
  (void)law;
  double sum = 0;
  for (size_t axis = 0; axis < MAX_AXES; axis++) sum += coordinates[axis];
  return sum;
}

VolumeLaw volume_by_diameter(double shape_factor, double shape_power) {
  return (VolumeLaw){of_diameter, false, shape_factor, shape_power};
}

VolumeLaw volume_by_components(double shape_factor, double shape_power) {
  return (VolumeLaw){of_components, true, shape_factor, shape_power};
}
