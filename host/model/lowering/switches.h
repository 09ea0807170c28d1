/* Switches: branches of the rates that turn on the state, or on the time in no way that gives their
 * instants in advance. The solver cannot stop at them, so it watches for steps that cross one. */
#pragma once
#include "model/lowering/scope.h"

/* What says on which side of its jumps a node is; absent if it has none. */
Expr branch_of(Graph *graph, Node node);
/* A signature is a number that changes whenever one of its branches does. */
Expr signature_with(Graph *graph, Expr signature, size_t number, Expr branch);
/* `node` is one of a law's, with its arguments bound. */
void note_switch(Scope *scope, Node node);
/* Of the switches noted so far. */
Expr switches_signature(Lowering *lowering);
