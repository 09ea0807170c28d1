/* The devices that this process solves on, each with its engine. */
#pragma once
#include "cli/options.h"

typedef struct {
  DeviceList devices;
  Engine **engines; /* [device]; all at one precision */
} Solvers;

/* Chooses by --device, and under MPI by the rank's place on its host. Call solvers_close whether
 * or not it fails. */
bool solvers_open(Solvers *solvers, const Problem *problem, const Options *options, Notes *notes,
                  Error *error);
void solvers_close(Solvers *solvers);
