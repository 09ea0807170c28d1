/* Readings of a population's volume by size. Those of an empty population are not a number. */
#pragma once
#include "model/lowering/discretisation.h"

/* The discretisation's curve, made once for each vector of amounts. */
const SizeCurve *curve_of(Lowering *lowering, const BoundGrid *bound, Expr amounts);

/* The diameter below which a share of the volume lies. The share is a scalar between 0 and 1. */
Expr percentile_of(Lowering *lowering, const BoundGrid *bound, Expr amounts, Expr share);
/* The share of the volume below a diameter, or below each of a vector of them. */
Expr passing_of(Lowering *lowering, const BoundGrid *bound, Expr amounts, Expr diameters);

/* Each bin's volume per unit of position, at its own position between 0 and 1. */
Expr curve_density(Graph *graph, const SizeCurve *curve, Expr positions);
