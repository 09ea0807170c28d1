/* A model's distribution, read as an instrument or a stack of sieves would read it. */
#pragma once
#include "base/memory.h"
#include "problem/problem.h"

/* Bins by diameter: the classes of a one-dimensional grid, or those of problem/size_bins.h. */
typedef struct {
  const DistributionShape *shape;
  size_t count;
  size_t *bin_of;          /* [class] */
  const double *edges;     /* [count + 1] */
  double *volume, *number; /* [count + 1]: below each edge, of the latest distribution */
  const double *slopes;    /* for a smooth shape, [edge][SLOPE_POINTS]: weights of `volume` */
} Curve;

/* Where a size lies: `share` of the way through a bin, in ln(diameter + the offset of a smooth
 * shape). */
typedef struct {
  size_t bin;
  double share;
} CurvePlace;

Curve curve_for(const DistributionShape *shape, Arena *arena);

/* A size outside the grid lies at its nearer end. */
CurvePlace curve_place(const Curve *curve, double size);

/* Takes the volume in each class of one population. */
void curve_load(Curve *curve, const double *volumes);

double curve_volume_share(const Curve *curve, CurvePlace from, CurvePlace to);
double curve_number(const Curve *curve, CurvePlace from, CurvePlace to);
