/* The minima of a fit's objective: a broad search in one batch, then descents from its best. */
#pragma once
#include "analysis/descent.h"

typedef struct {
  Descent *minima; /* the best first; a ridge parts each from the others */
  size_t count;
} Minima;

/* The minima live in the arena. */
bool search_minima(Objective *objective, Minima *found, Arena *arena, Error *error);
