/* The minima of a fit's objective: a broad search in one batch, then descents from its best. */
#pragma once
#include "methods/fit/descent.h"

typedef struct {
  Descent *minima; /* the best first; a ridge parts each from the others */
  size_t count;
  size_t searched, starts; /* the points that it tried, and descended from */
  bool cut_down;           /* whether those are fewer than planned, because the model is costly */
} Minima;

/* The minima live in the arena. */
bool search_minima(Objective *objective, Minima *found, Arena *arena, Error *error);
