/* The pivot and finite-volume schemes, on a one-dimensional grid. */
#pragma once
#include "model/lowering/discretisation.h"

extern const Discretisation SIZE_DISCRETISATION;
