#include "base/json_numbers.h"

#include <math.h>
#include <string.h>

json_t *number_to_json(double value) {
  if (isnan(value)) return json_null();
  return isinf(value) ? json_string(value > 0 ? "inf" : "-inf") : json_real(value);
}

double number_from_json(const json_t *json) {
  if (json_is_number(json)) return json_number_value(json);
  const char *word = json_string_value(json);
  if (word && strcmp(word, "inf") == 0) return INFINITY;
  return word && strcmp(word, "-inf") == 0 ? -INFINITY : NAN;
}

json_t *numbers_to_json(const double *values, size_t count) {
  json_t *array = json_array();
  for (size_t i = 0; i < count; i++) json_array_append_new(array, number_to_json(values[i]));
  return array;
}

double *numbers_from_json(const json_t *json, size_t count, Arena *arena) {
  if (!json_is_array(json) || json_array_size(json) != count) return NULL;
  double *values = arena_allocate(arena, count, sizeof *values);
  for (size_t i = 0; i < count; i++) values[i] = number_from_json(json_array_get(json, i));
  return values;
}
