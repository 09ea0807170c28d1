/* Finds out whether a system is linear between events, which allows its exact solution. */
#pragma once
#include "model/system/system.h"

/* Sets the system's `linear`, and each variable's `unpaced`. */
void system_find_linear_form(System *system);
