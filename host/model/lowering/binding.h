/* Copies recorded laws into the system's graph, with their symbols replaced. */
#pragma once
#include "model/lowering/bound_grid.h"
#include "model/lowering/scope.h"

/* A law's value. `own` is the population that plain s.volume means, or 0 for the main one. */
Expr bind_law(Scope *scope, size_t own, Law law, const Particles *arguments);
/* A law of one particle, at every pivot of a population's grid. Always a vector, unless absent. */
Expr bind_at_pivots(Scope *scope, size_t population, Law law);
/* The share per second that each class loses. The law must not be negative at any pivot. */
Expr bind_rate(Scope *scope, size_t population, Law law);
Expr population_of(Scope *scope, size_t number);
