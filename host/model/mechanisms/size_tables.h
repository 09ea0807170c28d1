/* What the compartments on one grid of sizes share, each made when it is first needed. */
#pragma once
#include "model/lowering/process.h"

typedef struct Collisions Collisions;

typedef struct {
  Collisions *collisions[SCHEME_COUNT];
  const Pattern *upper_triangle;
} SizeTables;
