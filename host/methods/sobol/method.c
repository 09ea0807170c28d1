#include "methods/method.h"
#include "analysis/sensitivity.h"
#include "methods/sobol/sobol.h"
#include "report/terminal.h"
#include "sampling/rows.h"

static const void *read_settings(const json_t *json, DesignBounds bounds, Arena *arena) {
  (void)bounds;
  SobolSettings *settings = arena_allocate(arena, 1, sizeof *settings);
  settings->second_order = json_is_true(json_object_get(json, "second_order"));
  return settings;
}

static void write_settings(const void *data, json_t *json) {
  const SobolSettings *settings = data;
  json_object_set_new(json, "second_order", json_boolean(settings->second_order));
}

static double base_row_size(const Design *design) {
  return (has_second_order(design) ? 2 : 1) * (double)design->columns + 2;
}

static bool takes_from_b(const Design *design, uint64_t member, size_t column) {
  if (member <= design->columns) return member == column + 1;
  return !has_second_order(design) || member != design->columns + column + 1;
}

static void fill_values(const Design *design, uint64_t first, size_t count, double *values) {
  size_t columns = design->columns;
  uint64_t size = design_group_size(design);
  double *a = allocate(2 * columns, sizeof *a), *b = a + columns;
  for (size_t i = 0; i < count; i++) {
    uint64_t base_row = (first + i) / size, member = (first + i) % size;
    if (i == 0 || member == 0) {
      design_draw(design, base_row, 0, a);
      design_draw(design, base_row, columns, b);
    }
    for (size_t column = 0; column < columns; column++)
      values[i * columns + column] = (takes_from_b(design, member, column) ? b : a)[column];
  }
  release(a);
}

/* Of a base row only A and B are independent; the others mix them. A tiny study shows them all. */
static bool shows_all(const Design *design) { return design->samples <= 4; }

static uint64_t fair_count(const Design *design) {
  return shows_all(design) ? design_instances(design) : 2 * design->samples;
}

static uint64_t fair_instance(const Design *design, uint64_t position) {
  uint64_t size = design_group_size(design);
  return shows_all(design) ? position : position / 2 * size + position % 2 * (size - 1);
}

const Method SOBOL_METHOD = {
    .design = {.name = "sobol",
               .files = (const char *const[]){SENSITIVITY_FILE, NULL},
               .group_size = base_row_size,
               .values = fill_values,
               .extends = true,
               .read_settings = read_settings,
               .write_settings = write_settings,
               .is_valid = design_can_be_drawn},
    .pick_probes = probe_each_group,
    .finish = sobol_analyse,
    .gaps = {"The indices come from whole base rows only, which biases them.",
             .of_solved_too = true},
    .varies = sensitivity_is_known,
    .describe = sensitivity_describe,
    .write = sensitivity_write,
    .report = {.title = "Sobol sensitivity study",
               .leading = sobol_report_headline,
               .trailing = sobol_report_others,
               .fair_count = fair_count,
               .fair_instance = fair_instance},
    .summarise = terminal_sensitivity,
};
