/* The minima of a fit's objective: a broad search in one batch, then descents from its best. */
#pragma once
#include "methods/fit/descent.h"

typedef struct {
  Descent *minima; /* the best first; a ridge parts each from the others */
  size_t count;
  size_t searched, starts; /* the points that it tried, and descended from */
  bool cut_down;           /* whether the plan was cut down, because the model is costly */
  bool is_widened;         /* whether the devices had room for more than the plan */
} Minima;

/* The minima live in the arena. */
bool search_minima(Objective *objective, Minima *found, Arena *arena, Error *error);
