/* Whether a device's results for one instance are those of the host, within what the tolerance and
 * the precision explain. */
#pragma once
#include "engine/engine.h"

typedef enum {
  AGREEMENT_UNKNOWN, /* the host could not afford the instance, or it is too sensitive to tell */
  AGREEMENT_SAME,
  AGREEMENT_NO_VALUES, /* the host has values at the last time, and the device none */
  AGREEMENT_DIFFERENT,
} Agreement;

/* A clause that says how results differ. */
typedef struct {
  char text[240];
} Discrepancy;

typedef struct HostAnswers HostAnswers;

/* For results that follow the plan. The problem must outlive it. */
HostAnswers *host_answers_open(const Problem *problem, const EnginePlan *plan, Error *error);
void host_answers_close(HostAnswers *answers);

/* In the units of host_solver_work: all so far, and that of one evaluation of the rates. */
double host_answers_work(const HostAnswers *answers);
double host_answers_rate_work(const HostAnswers *answers);

/* Solves one instance, and sets how many of the times it got past within `most_work`. */
bool host_answers_find(HostAnswers *answers, const double *values, double most_work,
                       size_t *times_afforded, Error *error);

/* Judges a batch of one: the instance that was found last. Where the two differ, the host solves it
 * again in other ways, to see whether the answer is well determined. */
bool host_answers_judge(HostAnswers *answers, const Batch *instance, Agreement *agreement,
                        Discrepancy *discrepancy, Error *error);

/* For two solvings of one instance in one launch, each a batch of one. */
bool copies_agree(const Problem *problem, const EnginePlan *plan, const Batch *a, const Batch *b,
                  Discrepancy *discrepancy);

/* Whether a batch of one has any value at its last time. */
bool has_last_value(const Problem *problem, const Batch *instance);
