/* The scheme of high order, for grids of sizes. A class's amount is not what lies between its edges
 * but the weight of its pivot in a rule of integration: see grid/sharing.h. */
#pragma once
#include "model/lowering/discretisation.h"

extern const Discretisation MOMENT_DISCRETISATION;
