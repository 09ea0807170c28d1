/* A study that is solved at a caller's own points, in place of its analysis. */
#pragma once
#include "run/run.h"

typedef struct PointStudy PointStudy;

PointStudy *points_load(const Options *options, Script script, Error *error);
void points_free(PointStudy *study);

const Problem *points_problem(const PointStudy *study);
/* As run.json would have it. */
const char *points_description(const PointStudy *study);

typedef struct {
  const char *const *names;
  size_t name_count;
  const double *values; /* [point][name] */
  size_t count;
} Points;

/* Fills the batch's outputs, and its status and distributions unless they are NULL. */
bool points_evaluate(PointStudy *study, Points points, Batch results, Outcome *outcome,
                     Error *error);
