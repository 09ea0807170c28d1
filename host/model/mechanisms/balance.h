/* The balances of the compartments and scalar states: as rates, or as one stress event. */
#pragma once
#include "model/lowering/scope.h"

/* Fills in the variables' rates, their implicit steps, and the events. */
void add_balances(Scope *scope);
