#include "sampling/design_json.h"

#include "base/json_numbers.h"
#include "sampling/sequence.h"

#include <string.h>

static json_t *range_to_json(const Range *range) {
  json_t *json = json_pack("{ss so so sf sf}", "kind", range_kind_name(range->kind), "low",
                           number_to_json(range->low), "high", number_to_json(range->high),
                           "centre", range->centre, "spread", range->spread);
  if (range->levels)
    json_object_set_new(json, "levels", numbers_to_json(range->levels, range->level_count));
  return json;
}

json_t *design_to_json(const Design *design) {
  size_t columns = design->columns;
  json_t *ranges = json_array();
  for (size_t column = 0; column < columns; column++)
    json_array_append_new(ranges, range_to_json(&design->ranges[column]));
  /* In format 1 every design has these members, and a study's key depends on their order. */
  json_t *json = json_pack("{ss sI sI sb sb so s[]}", "kind", design->type->name, "samples",
                           (json_int_t)design->samples, "seed", (json_int_t)design->seed,
                           "second_order", false, "scores_distribution",
                           design->scores_distribution, "ranges", ranges, "requirements");
  if (design->type->write_settings) design->type->write_settings(design->settings, json);
  if (design->type->has_rows)
    json_object_set_new(json, "rows", numbers_to_json(design->rows, design->samples * columns));
  if (design->mixing)
    json_object_set_new(json, "mixing", numbers_to_json(design->mixing, columns * columns));
  return json;
}

static bool is_called(const json_t *json, const char *name) {
  const char *kind = json_string_value(json_object_get(json, "kind"));
  return kind && strcmp(kind, name) == 0;
}

static double number_at(const json_t *json, const char *key) {
  return number_from_json(json_object_get(json, key));
}

static uint64_t count_at(const json_t *json, const char *key) {
  return (uint64_t)json_integer_value(json_object_get(json, key));
}

static bool range_from_json(const json_t *json, bool has_axes, Range *range, Arena *arena) {
  while (range->kind < RANGE_KIND_COUNT && !is_called(json, range_kind_name(range->kind)))
    range->kind++;
  range->low = number_at(json, "low");
  range->high = number_at(json, "high");
  range->centre = number_at(json, "centre");
  range->spread = number_at(json, "spread");
  const json_t *levels = json_object_get(json, "levels");
  range->level_count = json_array_size(levels);
  range->levels = numbers_from_json(levels, range->level_count, arena);
  bool is_axis = has_axes && range->kind == RANGE_LEVELS;
  return range->kind < RANGE_KIND_COUNT && range->low <= range->high &&
         (is_axis ? range->level_count > 0 : !levels);
}

static bool ranges_from_json(const json_t *json, Design *design, Arena *arena) {
  if (json_array_size(json) != design->columns) return false;
  Range *ranges = arena_allocate(arena, design->columns, sizeof *ranges);
  design->ranges = ranges;
  for (size_t column = 0; column < design->columns; column++)
    if (!range_from_json(json_array_get(json, column), design->type->has_axes, &ranges[column],
                         arena))
      return false;
  return true;
}

static bool settings_from_json(const json_t *json, DesignBounds bounds, Design *design,
                               Arena *arena) {
  if (!design->type->read_settings) return true;
  design->settings = design->type->read_settings(json, bounds, arena);
  return design->settings != NULL;
}

static bool is_possible(const Design *design) {
  const DesignType *type = design->type;
  return (design->rows || !type->has_rows) &&
         (type->scores_distributions || !design->scores_distribution) &&
         (!type->is_valid || type->is_valid(design)) && design->samples <= SEQUENCE_LENGTH &&
         design_size(design) >= 1 && design_size(design) <= 0x1p53;
}

bool design_from_json(const json_t *json, const DesignTypes *types, DesignBounds bounds,
                      Design *design, Arena *arena, Error *error) {
  size_t columns = bounds.columns;
  *design = (Design){
      .type = design_type_named(types, json_string_value(json_object_get(json, "kind"))),
      .columns = columns,
      .samples = count_at(json, "samples"),
      .seed = count_at(json, "seed"),
      .scores_distribution = json_is_true(json_object_get(json, "scores_distribution")),
      .mixing = numbers_from_json(json_object_get(json, "mixing"), columns * columns, arena)};
  design->rows = numbers_from_json(json_object_get(json, "rows"), design->samples * columns, arena);
  bool ok = design->type && ranges_from_json(json_object_get(json, "ranges"), design, arena) &&
            settings_from_json(json, bounds, design, arena) && is_possible(design);
  return ok || fail_input(error, "the stored design is damaged");
}
