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

/* A base row is A, then A with each column in turn from B, for second order the same of B, and B.
 */
static void mix_member(const double *a, const double *b, size_t columns, uint64_t member,
                       uint64_t size, double *row) {
  bool like_a = member <= columns;
  const double *most = like_a ? a : b, *other = like_a ? b : a;
  size_t swapped = (size_t)(like_a ? member : member - columns) - 1;
  for (size_t column = 0; column < columns; column++) row[column] = most[column];
  if (member > 0 && member < size - 1) row[swapped] = other[swapped];
}

static void fill_values(const Design *design, uint64_t first, size_t count, double *values) {
  enum { BLOCK = 256 }; /* base rows that are drawn at once */
  size_t columns = design->columns;
  uint64_t size = design_group_size(design), member = first % size;
  uint64_t end = (first + count + size - 1) / size;
  size_t room = end - first / size < BLOCK ? (size_t)(end - first / size) : BLOCK;
  double *a = allocate(2 * room * columns, sizeof *a), *b = a + room * columns;
  for (uint64_t base_row = first / size; base_row < end; base_row += room) {
    size_t drawn = end - base_row < room ? (size_t)(end - base_row) : room;
    design_draw_rows(design, base_row, drawn, 0, a);
    design_draw_rows(design, base_row, drawn, columns, b);
    for (size_t at = 0; at < drawn * columns; at += columns, member = 0)
      for (; member < size && count; member++, count--, values += columns)
        mix_member(a + at, b + at, columns, member, size, values);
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
    .tally = sobol_tally,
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
