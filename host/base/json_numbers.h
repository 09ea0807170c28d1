/* Doubles in JSON, which has no infinity or NaN: those are written as "inf", "-inf" and null. */
#pragma once
#include "base/memory.h"

#include <jansson.h>

json_t *number_to_json(double value);
/* NaN for anything that is not a number. */
double number_from_json(const json_t *json);

json_t *numbers_to_json(const double *values, size_t count);
/* NULL unless `json` is an array of `count` items. */
double *numbers_from_json(const json_t *json, size_t count, Arena *arena);
