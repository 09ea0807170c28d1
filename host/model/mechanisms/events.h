/* Sampled updates and stress events, and the time of the next event of any kind. */
#pragma once
#include "model/lowering/scope.h"

/* `stepped` are the compartments after a stress event, or NULL. */
void add_events(Scope *scope, const Expr *stepped);
