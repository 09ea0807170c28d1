/* The resolution and the precision that meet a study's accuracy. A choice is handed about as JSON,
 * since it is cached, stored and sent to other ranks:
 *   "resolution", "description"          what was chosen
 *   "single"                             whether f32 was
 *   "margin", "work", "flops_per_rate"   what it was chosen with
 *   "is_revised"                         whether it follows a miss
 *   "pilot"                              the estimate of its error on the device */
#pragma once
#include "run/measure.h"

/* When f32 is tried, if the placement leaves the precision open. */
typedef enum { SINGLE_NEVER, SINGLE_IF_F64_IS_SLOW, SINGLE_IF_RUN_IS_LONG_TOO } SingleUse;

typedef struct {
  const Study *study; /* as written */
  const InstanceList *instances;
  Placement placement;
  double margin; /* see reference_choose */
  SingleUse single;
  bool is_best_effort; /* cheap, never refused, and not confirmed on the device */
} ChoiceRequest;

/* NULL after a failure; an accuracy out of reach is an input error. No other rank takes part. */
json_t *choose_resolution(ChoiceRequest request, Error *error);

/* The first choice of a run of the study's design. */
json_t *choose_for_design(const Study *study, Placement placement, Error *error);

bool choice_is_intact(const json_t *choice);
/* Whether they solve alike. */
bool choices_agree(const json_t *a, const json_t *b);
/* The placement, with the choice's precision unless it has its own. */
Placement choice_placement(const json_t *choice, Placement placement);
/* Gives the client a note on it. */
void choice_tell(const json_t *choice, const Study *study);

/* A copy of the study with its problems at that resolution. Free it before the original, and not
 * with study_free. */
Study *study_at_resolution(const Study *written, const Resolution *resolution, Error *error);
Study *study_at_choice(const Study *written, const json_t *choice, Error *error);
void resolved_study_free(Study *study);
