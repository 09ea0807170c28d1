/* pbsweep check --refine. */
#pragma once
#include "evaluate/placement.h"
#include "script/study.h"

/* Solves the nominal instance as a run would, and prints how far each output is from the true one.
 * `solved` is the study as written, or at the resolution chosen for its accuracy. */
bool refine_print(const Study *written, const Study *solved, Placement placement, Notes *notes,
                  Error *error);
