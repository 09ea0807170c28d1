/* Chooses how each of a process's grids is discretised, and which of its cells are solved for. */
#pragma once
#include "model/lowering/lowering.h"

/* Refuses grids that nothing discretises, and more classes in all than the limit. */
bool check_grids(const Process *process, Error *error);

/* `grids` are the process's, pruned or not. */
void bind_grids(Lowering *lowering, const Grid *grids);

bool may_prune(const Process *process);
/* The cells that the system's particles can reach; NULL if that is most of them. Release it. */
bool *reachable_cells(Lowering *lowering);
