#include "methods/method.h"
#include "analysis/tables.h"
#include "base/json_numbers.h"
#include "methods/space/space.h"
#include "sampling/rows.h"
#include "store/csv.h"

#include <string.h>

#define CHANCES_FILE "design_space.csv"

static size_t position_at(const json_t *json, const char *key) {
  return (size_t)json_integer_value(json_object_get(json, key));
}

static const void *read_specification(const json_t *json, DesignBounds bounds, Arena *arena) {
  const json_t *list = json_object_get(json, "requirements");
  size_t count = json_array_size(list);
  Requirement *all = arena_allocate(arena, count, sizeof *all);
  for (size_t i = 0; i < count; i++) {
    const json_t *item = json_array_get(list, i);
    all[i] = (Requirement){position_at(item, "output"), position_at(item, "first_time"),
                           position_at(item, "last_time"),
                           number_from_json(json_object_get(item, "low")),
                           number_from_json(json_object_get(item, "high"))};
    if (all[i].output >= bounds.outputs || all[i].first_time > all[i].last_time ||
        all[i].last_time >= bounds.times || !(all[i].low <= all[i].high))
      return NULL;
  }
  Specification *specification = arena_allocate(arena, 1, sizeof *specification);
  *specification = (Specification){all, count};
  return count ? specification : NULL;
}

static json_t *requirement_to_json(const Requirement *requirement) {
  return json_pack("{sI sI sI so so}", "output", (json_int_t)requirement->output, "first_time",
                   (json_int_t)requirement->first_time, "last_time",
                   (json_int_t)requirement->last_time, "low", number_to_json(requirement->low),
                   "high", number_to_json(requirement->high));
}

static void write_specification(const void *settings, json_t *json) {
  const Specification *specification = settings;
  json_t *list = json_array();
  for (size_t i = 0; i < specification->count; i++)
    json_array_append_new(list, requirement_to_json(&specification->requirements[i]));
  json_object_set_new(json, "requirements", list);
}

static void fill_values(const Design *design, uint64_t first, size_t count, double *values) {
  size_t columns = design->columns;
  uint64_t settings = design_group_size(design);
  for (size_t i = 0; i < count; i++) {
    uint64_t setting = (first + i) % settings;
    double *row = values + i * columns;
    if (i == 0 || setting == 0)
      design_draw(design, (first + i) / settings, 0, row);
    else
      memcpy(row, row - columns, columns * sizeof *row);
    design_set_levels(design, setting, row);
  }
}

static void list_settings(Text *csv, const Analysis *analysis) {
  const Design *design = analysis->design;
  for (size_t column = 0; column < design->columns; column++) {
    if (!design->ranges[column].levels) continue;
    csv_text(csv, varied_parameter(analysis->problem, column)->name);
    text_append(csv, ",");
  }
  text_append(csv, "chance,chance_low,chance_high\n");
  double *values = allocate(design->columns, sizeof *values);
  for (uint64_t setting = 0; setting < space_of(analysis)->setting_count; setting++) {
    design_values(design, setting, 1, values);
    for (size_t column = 0; column < design->columns; column++) {
      if (!design->ranges[column].levels) continue;
      csv_number(csv, values[column]);
      text_append(csv, ",");
    }
    const Estimate *chance = &space_of(analysis)->chance[setting];
    csv_number(csv, chance->value);
    table_end_row(csv, (double[]){chance->low, chance->high}, 2);
  }
  release(values);
}

static bool write_chances(const Analysis *analysis, const char *folder, Error *error) {
  Text csv = {0};
  list_settings(&csv, analysis);
  return table_save(&csv, folder, CHANCES_FILE, error);
}

const Method DESIGN_SPACE_METHOD = {
    .design = {.name = "design_space",
               .files = (const char *const[]){CHANCES_FILE, NULL},
               .group_size = design_combinations,
               .values = fill_values,
               .extends = true,
               .has_axes = true,
               .read_settings = read_specification,
               .write_settings = write_specification,
               .is_valid = design_can_be_drawn},
    .tally = space_tally,
    .finish = space_analyse,
    .gaps = {.consequence = "They count as missing the specification."},
    .describe = space_describe,
    .write = write_chances,
    .report = {.title = "Design space", .leading = space_report},
    .summarise = chance_map_print,
};
