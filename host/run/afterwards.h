/* What is checked once the instances are solved. */
#pragma once
#include "methods/method.h"
#include "run/pilot.h"

/* Adds those of this run's instances whose error is likeliest to be the largest: some at
 * the top of the grid, some that failed, and those with each output's extremes. */
void instances_at_risk(const Design *design, const StudySums *sums, InstanceList *list);

/* Lets a search say what the error does to its answer. `solved` has the design that it found, and
 * `estimate` is that design's error. */
bool weigh_search_error(const Study *written, const Study *solved, Evaluator *evaluator,
                        const json_t *estimate, double most_work, SearchResult *result,
                        Error *error);
