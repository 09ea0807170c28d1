/* The problems that serve a caller who varies now these parameters, now those. Each choice of
 * varied parameters is a program of its own, and takes seconds to compile. So a variant also varies
 * every other parameter that costs an instance next to nothing, and serves the later calls too. */
#pragma once
#include "evaluate/evaluator.h"
#include "run/supplied.h"
#include "script/study.h"

typedef struct Variant Variant;
typedef struct CheckedBox CheckedBox; /* run/point_accuracy.h */

/* Fill in the first three members, which must outlive it, and zero the rest. */
typedef struct {
  Study *study; /* that keeps its script */
  Placement placement;
  Notes *notes;
  Variant *first;
  struct KnownChoice *choices;
  size_t choice_count;
  bool has_nominal_plan;
  EnginePlan nominal_plan; /* with no parameter varied */
} Variants;

/* Its problem varies at least the supplied parameters, over ranges that hold their values.
 * If the study asks for an accuracy, it has a resolution that meets it there. */
Evaluator *variants_find(Variants *variants, Supplied supplied, Error *error);
void variants_free(Variants *variants);
