/* Amounts may be fractions or percentages, and are rounded. */
#pragma once

/* How far a sum of rounded shares may be from the whole. */
static const double ROUNDING = 0.015;
/* The same, for figures that were printed in full or that should be equal. */
static const double CLOSE_ROUNDING = 2e-3;
/* So nothing above these is a fraction, or a percentage. */
static const double LARGEST_FRACTION = 1.015, LARGEST_PERCENTAGE = 101.5;
