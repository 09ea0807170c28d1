/* The strategy by which one device solves a pool's problems. It is the rule's, unless that is
 * wrong here, or another was faster. What is found out is kept for the device, driver and model. */
#pragma once
#include "evaluate/placement.h"
#include "evaluate/self_check.h"

/* A strategy that a device has been given, and that others like it are to take. */
typedef struct {
  char name[sizeof((DeviceInfo){0}).name];
  char driver[sizeof((DeviceInfo){0}).driver]; /* empty for that of stored results */
  Strategy strategy;
  char reason[sizeof((EnginePlan){0}).reason];
  bool is_usual; /* it was asked for, or follows the rule */
} Precedent;

/* The last that holds for the device, or NULL. */
const Precedent *precedent_for(const Precedent *list, size_t count, const char *name,
                               const char *driver);

typedef struct Selection Selection;

/* Opens an engine for each problem, and compiles nothing. The problems and the notes must outlive
 * it. */
Selection *selection_open(const Problem *problems, size_t count, const DeviceInfo *device,
                          Placement placement, Notes *notes, Error *error);
void selection_close(Selection *selection);

/* Valid until the next selection_prepare. */
Engine *selection_engine(const Selection *selection, size_t problem);
/* Instances that keep the device busy. */
size_t selection_fill(const Selection *selection);
Precedent selection_precedent(const Selection *selection);
CheckVerdict selection_verdict(const Selection *selection);

/* Appends the names of the strategies that a run of so many instances times if it proves long. */
void selection_list_rivals(const Selection *selection, double instances, Text *names);

/* Checks the strategy, takes another if it may and must, and times the rivals in a long run. The
 * precedent, which may be NULL, binds it unless a strategy was asked for. */
bool selection_prepare(Selection *selection, InstanceSample sample, const Precedent *precedent,
                       Error *error);

/* The engines check a program that no check has covered when a batch first needs it, and fail the
 * batch if it is wrong. After that this says so and returns true, if another selection_prepare has
 * another strategy to try. */
bool selection_fall_back(Selection *selection);
