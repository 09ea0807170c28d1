/* The error of a device's results, measured against a reference on a few instances. Estimates are
 * handed about as JSON (store/accuracy_record.h), which is NULL after a failure. */
#pragma once
#include "accuracy/reference.h"
#include "evaluate/evaluator.h"
#include "run/pilot.h"
#include "store/accuracy_record.h"

/* What a reference may cost. These are counts, so that every run of a study finds the same. */
#define WORK_UNASKED 0.55e9
#define WORK_AT_FIRST 4e9
#define WORK_AT_MOST 6e10

/* For a run that asked for no accuracy, and whose own solving takes so much arithmetic. */
double work_beside(double flops);

/* The arithmetic that the design's instances will take at the least. */
double flops_of_design(const Design *design, double flops_per_rate);

/* A reference, and what it was found for. */
typedef struct {
  const Study *study; /* as written */
  const InstanceList *instances;
  double *sizes;
  size_t size_count;
  Reference *reference;
} Truth;

/* For the study's accuracy. The study and the instances must outlive it. Free it either way. */
bool truth_find(Truth *truth, const Study *study, const InstanceList *instances, double most_work,
                Error *error);
void truth_free(Truth *truth);

/* Solves the reference's instances on the pool's first device, into the arena. */
bool truth_solve_alike(const Truth *truth, const Pool *pool, Batch *batch, Arena *arena,
                       Error *error);

/* Likewise, and compares them. The member "reference" is the reference's resolution. */
json_t *truth_estimate(const Truth *truth, const Pool *pool, Error *error);

/* The same from the cache, or else from a reference of its own. The pool solves the study at the
 * resolution given, or as written if that is NULL. */
json_t *measure_error(const Study *study, const json_t *resolution, const InstanceList *instances,
                      const Pool *pool, double most_work, Error *error);

/* What decides whether an estimate will do. */
typedef struct {
  WorstError worst;
  size_t instances, needless_failures;
} Verdict;

/* All is unknown if the estimate is damaged. */
Verdict verdict_of(json_t *estimate, const Problem *problem);
