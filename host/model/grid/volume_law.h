/* How a particle's volume follows from its place on a grid's axes, and from its diameter. */
#pragma once
#include "problem/shape.h"

#include <stdbool.h>

typedef struct VolumeLaw VolumeLaw;
struct VolumeLaw {
  /* The coordinates of the axes that a grid lacks are 0. */
  double (*volume)(const VolumeLaw *law, const double coordinates[MAX_AXES]);
  bool additive;                    /* the coordinates are the volumes of the particle's parts */
  double shape_factor, shape_power; /* volume = shape_factor * diameter ^ shape_power */
};

/* For a first axis that is the diameter. */
VolumeLaw volume_by_diameter(double shape_factor, double shape_power);
/* For an axis for each component. */
VolumeLaw volume_by_components(double shape_factor, double shape_power);

double volume_at_diameter(const VolumeLaw *law, double diameter);
double diameter_at_volume(const VolumeLaw *law, double volume);
