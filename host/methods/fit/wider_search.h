/* A search of far more points, for devices that the planned one would leave nearly idle. */
#pragma once
#include "methods/fit/descent.h"

typedef struct {
  size_t searched; /* further points */
  Descent *starts; /* extra ones: the best point in each part of the ranges */
  size_t start_count;
} WiderSearch;

/* Goes on from `searched` points. Does nothing without room, or if the study gives its own counts.
 * The starts live in the arena. */
bool search_wider(Objective *objective, size_t searched, WiderSearch *wider, Arena *arena,
                  Error *error);
