/* The member "accuracy" of run.json. It may have "target" and "bounds", which the study gives;
 * "choice", the resolution that is to meet them; and two estimates of the error, "pilot" and
 * "at_risk". A run that skips its error has no such member. */
#pragma once
#include "base/memory.h"
#include "problem/problem.h"

#include <jansson.h>

/* The error of results, as measured on a few instances. What is not known is NaN. */
typedef struct {
  size_t instances;
  size_t output_count; /* the problem's, and one more if the distribution was judged */
  double *errors;      /* [time][output]: the worst relative error */
  /* [time][output]: the standard deviation of the error over that of the output itself. No share of
   * the output's variance can be wrong by much more. */
  double *distortions;
  const char *cause, *unresolved; /* clauses, or "" */
  bool by_sieves, has_no_grid;    /* see Diagnosis */
  bool is_tensor;
  size_t needless_failures; /* instances that failed although they have a solution */
} ErrorEstimate;

json_t *estimate_to_json(const ErrorEstimate *estimate, const Problem *problem);
/* False if the JSON is damaged. The clauses point into it. */
bool estimate_from_json(json_t *json, const Problem *problem, ErrorEstimate *estimate,
                        Arena *arena);

/* Keeps the larger of each error. One that either lacks is unknown. */
void estimate_merge(ErrorEstimate *estimate, const ErrorEstimate *other, const Problem *problem);

typedef struct {
  double error; /* the largest that is known, or 0 */
  size_t time, output;
  size_t unknown; /* how many are not */
} WorstError;

WorstError estimate_worst(const ErrorEstimate *estimate, const Problem *problem);
const char *estimate_output_name(const Problem *problem, size_t output);

typedef struct {
  double target;      /* 0 if the error was only measured */
  const char *chosen; /* the resolution in words, or "" */
  ErrorEstimate estimate;
} AccuracyRecord;

/* Sets *record to NULL if `json` is NULL or has no estimate yet. False if it is damaged. */
bool accuracy_record_read(json_t *json, const Problem *problem, const AccuracyRecord **record,
                          Arena *arena);
