#include "analysis/tables.h"

#include "analysis/analysis.h"
#include "analysis/phrases.h"
#include "base/files.h"
#include "store/csv.h"

#include <stdlib.h>

void table_end_row(Text *csv, const double *numbers, size_t count) {
  for (size_t i = 0; i < count; i++) {
    text_append(csv, ",");
    csv_number(csv, numbers[i]);
  }
  text_append(csv, "\n");
}

bool table_save(Text *text, const char *folder, const char *name, Error *error) {
  char *path = format_string("%s/%s", folder, name);
  bool ok = file_write_atomic(path, text->data, text->length, error);
  release(path);
  text_free(text);
  return ok;
}

static void begin_series(Text *csv, const Analysis *analysis, size_t output, size_t time) {
  csv_text(csv, analysis->outputs[output].name);
  text_append(csv, ",");
  csv_number(csv, analysis->problem->times[time]);
}

static void index_row(Text *csv, const char *parameter, IndexKind kind, const Estimate *estimate) {
  text_append(csv, ",");
  csv_text(csv, parameter);
  text_printf(csv, ",%s", index_name(kind));
  table_end_row(csv, (double[]){estimate->value, estimate->low, estimate->high}, 3);
}

static void series_indices(Text *csv, const Analysis *analysis, size_t output, size_t time) {
  size_t columns = analysis->design->columns;
  for (size_t column = 0; column < columns; column++)
    for (IndexKind kind = 0; kind < INDEX_KIND_COUNT; kind++) {
      if (!analysis->indices[kind] || kind == INDEX_SECOND) continue;
      begin_series(csv, analysis, output, time);
      index_row(csv, varied_parameter(analysis->problem, column)->name, kind,
                analysis_indices(analysis, kind, time, output) + column);
    }
  for (size_t a = 0, pair = 0; analysis->indices[INDEX_SECOND] && a < columns; a++)
    for (size_t b = a + 1; b < columns; b++, pair++) {
      char *name = format_string("%s:%s", varied_parameter(analysis->problem, a)->name,
                                 varied_parameter(analysis->problem, b)->name);
      begin_series(csv, analysis, output, time);
      index_row(csv, name, INDEX_SECOND,
                analysis_indices(analysis, INDEX_SECOND, time, output) + pair);
      release(name);
    }
}

static void series_summary(Text *csv, const Analysis *analysis, size_t output, size_t time) {
  const Spread *spread = &analysis->spreads[time * analysis->output_count + output];
  begin_series(csv, analysis, output, time);
  table_end_row(csv, (double[]){spread->mean, spread->sd, spread->p05, spread->p50, spread->p95},
                5);
}

static void every_series(Text *csv, const Analysis *analysis,
                         void (*rows)(Text *, const Analysis *, size_t output, size_t time)) {
  for (size_t output = 0; output < analysis->output_count; output++)
    for (size_t time = 0; time < analysis->problem->time_count; time++)
      rows(csv, analysis, output, time);
}

static void every_setting(Text *csv, const Analysis *analysis) {
  const Design *design = analysis->design;
  for (size_t column = 0; column < design->columns; column++) {
    if (!design->ranges[column].levels) continue;
    csv_text(csv, varied_parameter(analysis->problem, column)->name);
    text_append(csv, ",");
  }
  text_append(csv, "chance,chance_low,chance_high\n");
  double *values = allocate(design->columns, sizeof *values);
  for (uint64_t setting = 0; setting < analysis->space->setting_count; setting++) {
    design_values(design, setting, 1, values);
    for (size_t column = 0; column < design->columns; column++) {
      if (!design->ranges[column].levels) continue;
      csv_number(csv, values[column]);
      text_append(csv, ",");
    }
    const Estimate *chance = &analysis->space->chance[setting];
    csv_number(csv, chance->value);
    table_end_row(csv, (double[]){chance->low, chance->high}, 2);
  }
  release(values);
}

bool analysis_write(const Analysis *analysis, const char *folder, Error *error) {
  Text csv = {0};
  if (analysis->ranked_by != INDEX_KIND_COUNT) {
    text_append(&csv, "output,time,parameter,index,value,low,high\n");
    every_series(&csv, analysis, series_indices);
    return table_save(&csv, folder, "sensitivity.csv", error);
  }
  if (analysis->design->kind == DESIGN_SAMPLE || analysis->design->kind == DESIGN_LHS) {
    text_append(&csv, "output,time,mean,sd,p05,p50,p95\n");
    every_series(&csv, analysis, series_summary);
    return table_save(&csv, folder, "summary.csv", error);
  }
  if (!analysis->space) return true;
  every_setting(&csv, analysis);
  return table_save(&csv, folder, "design_space.csv", error);
}
