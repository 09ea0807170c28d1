/* The times at which laws jump or bend. The solver stops at each one, so a step or a pulse is never
 * smeared or missed. */
#pragma once
#include "model/lowering/scope.h"

/* A node of a law, with its arguments bound, in terms of events; absent if it makes none. */
Expr bind_timed(Scope *scope, Node node);
/* The time just after the last event. */
Expr event_clock(Lowering *lowering);
/* Makes an event of a time, and returns it. */
Expr add_change(Lowering *lowering, Expr time);
