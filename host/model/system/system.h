/* Turns a problem into its equations. */
#pragma once
#include "base/notes.h"
#include "model/lowering/equations.h"
#include "problem/problem.h"

/* Times within the relative distance `slack` are one instant. Finds the faults in laws that show at
 * the nominal values. Free the system even if this fails. */
bool system_build(System *system, const Problem *problem, double slack, Notes *notes, Error *error);
