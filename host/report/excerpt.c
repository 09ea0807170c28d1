#include "report/excerpt.h"

#include "analysis/kept.h"
#include "analysis/statistics.h"
#include "store/chunks.h"

#include <math.h>
#include <stdlib.h>

Excerpt excerpt_sample(Page *page, size_t most, size_t numbers) {
  const size_t most_numbers = 1000000;
  const ReportOutline *outline = page->outline;
  uint64_t all =
      outline->fair_count ? outline->fair_count(page->design) : page->analysis->instances;
  const KeptInstances *kept = &page->analysis->kept;
  if (kept->count) all = kept->count;
  if (most > most_numbers / numbers) most = most_numbers / numbers + 1;
  Excerpt excerpt = {.count = all < most ? all : most};
  excerpt.instances = arena_allocate(&page->scratch, excerpt.count, sizeof *excerpt.instances);
  /* One from each stretch, at a random place: even steps could fall in with a sweep's pattern. */
  unsigned short random[3] = {1, 2, 3};
  for (size_t i = 0; i < excerpt.count; i++) {
    uint64_t start = all * i / excerpt.count, length = all * (i + 1) / excerpt.count - start;
    uint64_t drawn = start + (uint64_t)(erand48(random) * (double)length);
    excerpt.instances[i] = kept->count           ? kept->instances[drawn]
                           : outline->fair_count ? outline->fair_instance(page->design, drawn)
                                                 : drawn;
  }
  return excerpt;
}

Label excerpt_scope(const Page *page, Excerpt excerpt) {
  Label all = label_count(page->analysis->instances);
  const char *but = page->analysis->failed ? ", less those that failed" : "";
  if (excerpt.count == page->analysis->instances) return label("all %s instances%s", all.text, but);
  return label("%s of the %s instances%s", label_count(excerpt.count).text, all.text, but);
}

static double *pick(Page *page, Excerpt excerpt, ArrayKind kind, size_t index, size_t first_item,
                    size_t items) {
  const Array *array = page->layout->arrays;
  while (array->kind != kind || array->index != index) array++;
  double *numbers = page_numbers(page, excerpt.count * items);
  Picking picking = {array, excerpt.instances, excerpt.count, first_item, items};
  if (!chunks_pick(page->layout, picking, numbers, page->error))
    for (size_t i = 0; i < excerpt.count * items; i++) numbers[i] = NAN;
  return numbers;
}

double *excerpt_output(Page *page, Excerpt excerpt, size_t output, size_t first_time,
                       size_t times) {
  const KeptInstances *kept = &page->analysis->kept;
  if (!kept->count) return pick(page, excerpt, ARRAY_OUTPUT, output, first_time, times);
  size_t outputs = page->problem->output_count;
  double *numbers = page_numbers(page, excerpt.count * times);
  for (size_t i = 0; i < excerpt.count; i++) {
    size_t row = kept_place(kept, excerpt.instances[i]) * page->problem->time_count + first_time;
    for (size_t time = 0; time < times; time++)
      numbers[i * times + time] = kept->outputs[(row + time) * outputs + output];
  }
  return numbers;
}

double *excerpt_distribution(Page *page, Excerpt excerpt, size_t population, size_t time) {
  const DistributionShape *shape = &page->layout->manifest->shape;
  return pick(page, excerpt, ARRAY_DISTRIBUTION, 0,
              (time * shape->population_count + population) * shape->grid.class_count,
              shape->grid.class_count);
}

double *excerpt_values(Page *page, Excerpt excerpt, size_t column) {
  if (!page->analysis->kept.count) return pick(page, excerpt, ARRAY_PARAMETER, column, 0, 1);
  double *numbers = page_numbers(page, excerpt.count),
         *row = page_numbers(page, page->design->columns);
  for (size_t i = 0; i < excerpt.count; i++) {
    design_values(page->design, excerpt.instances[i], 1, row);
    numbers[i] = row[column];
  }
  return numbers;
}

Label excerpt_describe(const Page *page, uint64_t instance) {
  const Design *design = page->design;
  double *values = allocate(design->columns, sizeof *values);
  design_values(design, instance, 1, values);
  Label words = {""};
  size_t named = 0;
  for (size_t column = 0; column < design->columns; column++) {
    const Range *range = &design->ranges[column];
    bool shared = page->outline->names_by_listed_values && range->kind != RANGE_LEVELS;
    if (shared || range->low == range->high) continue;
    const Parameter *parameter = varied_parameter(page->problem, column);
    words = label("%s%s%s = %s", words.text, named++ ? ", " : "", parameter->name,
                  label_quantity(values[column], parameter->unit).text);
  }
  release(values);
  return named && named <= 3 ? words : label("instance %llu", (unsigned long long)instance);
}

double *column_quantiles(Page *page, const double *table, size_t rows, size_t columns,
                         const double *shares, size_t share_count) {
  double *quantiles = page_numbers(page, share_count * columns), *finite = page_numbers(page, rows);
  for (size_t column = 0; column < columns; column++) {
    size_t count = 0;
    for (size_t row = 0; row < rows; row++)
      if (isfinite(table[row * columns + column])) finite[count++] = table[row * columns + column];
    for (size_t i = 0; i < share_count; i++)
      quantiles[i * columns + column] = count ? quantile_of(finite, count, shares[i]) : NAN;
  }
  return quantiles;
}
