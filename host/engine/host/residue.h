#pragma once
#include "engine/host/stepping.h"

/* Adds the residue of the routines' blur to their state, spread as the control of the error would
 * allow. An output that this moves much is one that the tolerance does not determine. */
void add_residue(Stepper *stepper);
