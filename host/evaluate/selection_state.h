/* A selection, for the files that make it. */
#pragma once
#include "evaluate/selection.h"

#include <pthread.h>
#include <stdatomic.h>

/* One problem's engine. */
typedef struct {
  Selection *selection;
  const Problem *problem;
  Engine *engine;
  Hash source;         /* of its first program, as it was planned */
  atomic_uint checked; /* its programs that need no further check, as bits */
} CheckedEngine;

struct Selection {
  const Problem *problems;
  size_t problem_count;
  DeviceInfo device;
  size_t cores;
  Notes *notes;
  bool is_asked, skips_check;
  EnginePlan usual; /* by the rule, or as asked */

  /* Kept in the cache, under the source of the usual plan. */
  Hash subject;
  StrategySet wrong;
  Strategy fastest;
  char timings[sizeof((EnginePlan){0}).reason];

  CheckedEngine *engines; /* [problem] */
  Strategy strategy;      /* theirs; STRATEGY_AUTO while they are not all open */
  char reason[sizeof((EnginePlan){0}).reason];
  CheckVerdict verdict;
  double total; /* of the instances that it was prepared for */
  bool (*review)(void *checked_engine, const Batch *batch, Error *error); /* may be NULL */
  pthread_mutex_t reviewing;
  bool has_late_fault; /* a review has failed */
  Discrepancy late_discrepancy;
};

/* selection_engines.c */
bool selection_open_engines(Selection *selection, EngineOptions options, Error *error);
/* While the engines are the usual ones. */
void selection_recall(Selection *selection);
void selection_remember(const Selection *selection);
/* Opens the engines of a strategy, unless they are open, and gives the reason for it. */
bool selection_take(Selection *selection, Strategy strategy, Error *error);
/* The same for the best outside the set that fits the device; or else for the usual one. */
bool selection_take_best(Selection *selection, StrategySet excluded, bool *found, Error *error);

/* selection_checks.c */
/* Of the present engines; the outcome is the worst. */
bool selection_check(Selection *selection, InstanceSample sample, CheckOutcome *worst,
                     Error *error);
/* The BatchReviewer of a CheckedEngine. */
bool review_batch(void *checked_engine, const Batch *batch, Error *error);
/* Says that a strategy is wrong here and that another takes its place, and remembers it. */
void selection_reject(Selection *selection, Strategy strategy, const Discrepancy *discrepancy);
/* Fails, for the present strategy's wrong results. */
bool selection_fail(const Selection *selection, const Discrepancy *discrepancy, Error *error);
/* Leaves a strategy that has passed: the precedent's, or else the best that does. */
bool selection_verify(Selection *selection, InstanceSample sample, const Precedent *precedent,
                      bool *is_bound, Error *error);

/* selection_timing.c */
bool selection_time_if_long(Selection *selection, InstanceSample sample, Error *error);
