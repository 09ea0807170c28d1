#include "sampling/design_json.h"

#include "base/json_numbers.h"
#include "sampling/sequence.h"

#include <string.h>

static bool has_rows(DesignKind kind) {
  return kind == DESIGN_CASES || kind == DESIGN_FIT || kind == DESIGN_ONE_AT_A_TIME;
}

static json_t *range_to_json(const Range *range) {
  json_t *json = json_pack("{ss so so sf sf}", "kind", range_kind_name(range->kind), "low",
                           number_to_json(range->low), "high", number_to_json(range->high),
                           "centre", range->centre, "spread", range->spread);
  if (range->levels)
    json_object_set_new(json, "levels", numbers_to_json(range->levels, range->level_count));
  return json;
}

static json_t *requirement_to_json(const Requirement *requirement) {
  return json_pack("{sI sI sI so so}", "output", (json_int_t)requirement->output, "first_time",
                   (json_int_t)requirement->first_time, "last_time",
                   (json_int_t)requirement->last_time, "low", number_to_json(requirement->low),
                   "high", number_to_json(requirement->high));
}

json_t *design_to_json(const Design *design) {
  size_t columns = design->columns;
  json_t *ranges = json_array(), *requirements = json_array();
  for (size_t column = 0; column < columns; column++)
    json_array_append_new(ranges, range_to_json(&design->ranges[column]));
  for (size_t i = 0; i < design->requirement_count; i++)
    json_array_append_new(requirements, requirement_to_json(&design->requirements[i]));
  json_t *json =
      json_pack("{ss sI sI sb sb so so}", "kind", design_kind_name(design->kind), "samples",
                (json_int_t)design->samples, "seed", (json_int_t)design->seed, "second_order",
                design->second_order, "scores_distribution", design->scores_distribution, "ranges",
                ranges, "requirements", requirements);
  if (has_rows(design->kind))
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

static bool range_from_json(const json_t *json, DesignKind design, Range *range, Arena *arena) {
  while (range->kind < RANGE_KIND_COUNT && !is_called(json, range_kind_name(range->kind)))
    range->kind++;
  range->low = number_at(json, "low");
  range->high = number_at(json, "high");
  range->centre = number_at(json, "centre");
  range->spread = number_at(json, "spread");
  const json_t *levels = json_object_get(json, "levels");
  range->level_count = json_array_size(levels);
  range->levels = numbers_from_json(levels, range->level_count, arena);
  bool is_axis = design == DESIGN_SWEEP || (design == DESIGN_SPACE && range->kind == RANGE_LEVELS);
  return range->kind < RANGE_KIND_COUNT && range->low <= range->high &&
         (is_axis ? range->level_count > 0 : !levels);
}

static bool ranges_from_json(const json_t *json, Design *design, Arena *arena) {
  if (json_array_size(json) != design->columns) return false;
  Range *ranges = arena_allocate(arena, design->columns, sizeof *ranges);
  design->ranges = ranges;
  for (size_t column = 0; column < design->columns; column++)
    if (!range_from_json(json_array_get(json, column), design->kind, &ranges[column], arena))
      return false;
  return true;
}

static bool requirements_from_json(const json_t *json, size_t outputs, size_t times, Design *design,
                                   Arena *arena) {
  design->requirement_count = json_array_size(json);
  Requirement *all = arena_allocate(arena, design->requirement_count, sizeof *all);
  design->requirements = all;
  for (size_t i = 0; i < design->requirement_count; i++) {
    const json_t *item = json_array_get(json, i);
    all[i] =
        (Requirement){count_at(item, "output"), count_at(item, "first_time"),
                      count_at(item, "last_time"), number_at(item, "low"), number_at(item, "high")};
    if (all[i].output >= outputs || all[i].first_time > all[i].last_time ||
        all[i].last_time >= times || !(all[i].low <= all[i].high))
      return false;
  }
  return true;
}

static bool is_possible(const Design *design) {
  bool listed = design->kind == DESIGN_CASES || design->kind == DESIGN_SWEEP;
  if (design->kind == DESIGN_SINGLE) return design->columns == 0;
  if (design->kind == DESIGN_ONE_AT_A_TIME && design->samples != 1) return false;
  if (design->kind != DESIGN_ONE_AT_A_TIME && design->scores_distribution) return false;
  if (!listed && (design->columns == 0 || design->columns > SEQUENCE_DIMENSIONS / 2)) return false;
  return design->samples <= SEQUENCE_LENGTH && design_size(design) >= 1 &&
         design_size(design) <= 0x1p53;
}

bool design_from_json(const json_t *json, size_t columns, size_t outputs, size_t times,
                      Design *design, Arena *arena, Error *error) {
  *design = (Design){
      .columns = columns,
      .samples = count_at(json, "samples"),
      .seed = count_at(json, "seed"),
      .second_order = json_is_true(json_object_get(json, "second_order")),
      .scores_distribution = json_is_true(json_object_get(json, "scores_distribution")),
      .mixing = numbers_from_json(json_object_get(json, "mixing"), columns * columns, arena)};
  while (design->kind < DESIGN_KIND_COUNT && !is_called(json, design_kind_name(design->kind)))
    design->kind++;
  design->rows = numbers_from_json(json_object_get(json, "rows"), design->samples * columns, arena);
  bool ok =
      design->kind < DESIGN_KIND_COUNT && (design->rows || !has_rows(design->kind)) &&
      ranges_from_json(json_object_get(json, "ranges"), design, arena) &&
      requirements_from_json(json_object_get(json, "requirements"), outputs, times, design, arena);
  return (ok && is_possible(design)) || fail_input(error, "the stored design is damaged");
}
