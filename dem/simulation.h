/* Pours needles into a box and compacts them under a piston, in LAMMPS. */
#pragma once
#include "base/text.h"

/* In units of a bead's diameter and density, and of gravity. */
typedef struct {
  double needles, beads, seed; /* whole numbers */
  double strength;             /* the bend, in radians, that breaks a bond */
  double speed;                /* of the piston */
  double compaction;           /* the last y */
  bool quiet;
} Experiment;

/* Appends the event log. */
bool simulate(const Experiment *experiment, Text *log, Error *error);
