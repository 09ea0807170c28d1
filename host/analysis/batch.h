#pragma once
#include "base/memory.h"
#include "engine/engine.h"

/* Room in the arena for the results of `count` instances of a problem; `values` is left NULL. */
Batch batch_allocate(const Problem *problem, size_t count, Arena *arena);

/* The numbers in the distributions of one instance at one time; 0 if they are not asked for. */
size_t batch_distribution_size(const Problem *problem);
