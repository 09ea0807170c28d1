/* The few instances on which a study's error is measured, and its resolution chosen. */
#pragma once
#include "script/study.h"

enum { MOST_PILOT_INSTANCES = 24 };

/* Set `columns`, and zero the rest. */
typedef struct {
  size_t columns, count;
  double *values;     /* [instance][column] */
  size_t *problem_of; /* [instance]: among the study's problems */
} InstanceList;

void instances_add(InstanceList *list, const double *values, size_t problem);
/* Adds those of the first `count` of `other` that the list lacks. */
void instances_join(InstanceList *list, const InstanceList *other, size_t count);
bool instances_hold(const InstanceList *list, const double *values, size_t problem);
void instances_free(InstanceList *list);

/* Up to `most` of the candidates: a typical one, then always the farthest from those before it. */
InstanceList pilot_among(const InstanceList *candidates, size_t most);

/* Adds the corners of a box to the list; a balanced few of them if they are many. */
void pilot_add_corners(InstanceList *list, const double *low, const double *high);

/* For the study's design, and whatever its number of samples if it extends. */
InstanceList pilot_of_design(const Study *study);

/* Instances like the design's as a whole: its first, or else some from all over it. */
InstanceList sample_of_design(const Study *study);

/* For a search that has yet to run: some of its rows, at and about the middle of its ranges. */
InstanceList pilot_before_search(const Study *study);

/* The sizes at which the distribution is judged, if the analysis reads it. Release them. */
double *pilot_sizes(const Study *study, size_t *count);

/* A copy without the analysis, whose only problem is this one. It owns nothing. */
Study study_of_problem(const Study *study, const Problem *problem);
