/* What the user says about a file of measured size distributions. */
#pragma once
#include "base/error.h"

/* The words as typed; NULL where the user said nothing. */
typedef struct {
  const char *unit;   /* "um", "mm" or "m" */
  const char *edge;   /* "lower", "upper" or "centre" */
  const char *basis;  /* "volume" or "number" */
  const char *sample; /* a name, or a number from 1 */
} PsdOptions;
