/* Standard test sieves: ASTM E11, Tyler, and the R20 series of ISO 565. */
#pragma once
#include <stdbool.h>

/* In metres; 0 if the scale has no such mesh. */
double mesh_aperture(double mesh, bool tyler);

/* The sieve that a size in inches names, such as 9.5 mm for 3/8; else that size, in metres. */
double inch_aperture(double inches);

bool is_astm_aperture(double metres);
bool is_r20_aperture(double metres);
