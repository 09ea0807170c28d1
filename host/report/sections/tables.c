/* The outputs in figures, and how the results came about. */
#include "base/files.h"
#include "base/units.h"
#include "report/excerpt.h"
#include "report/sections/sections.h"
#include "store/json.h"

#include <math.h>
#include <string.h>

enum { MOST_COLUMNS = 6, MOST_ROWS = 200, MOST_CASES = 40 };

static size_t listed_outputs(const Page *page) {
  return page->problem->output_count < MOST_ROWS ? page->problem->output_count : MOST_ROWS;
}

static void list_single(Page *page) {
  const Analysis *analysis = page->analysis;
  size_t times[MOST_COLUMNS], count = spread_evenly(page->problem->time_count, MOST_COLUMNS, times);
  Label cells[MOST_COLUMNS + 1];
  const char *headings[MOST_COLUMNS + 1] = {"Output"};
  for (size_t i = 0; i < count; i++) {
    cells[i] = page_time(page, page->problem->times[times[i]]);
    headings[i + 1] = cells[i].text;
  }
  page_table(page, headings, count + 1);
  for (size_t output = 0; output < listed_outputs(page); output++) {
    cells[0] = label("%s", analysis->outputs[output].name);
    for (size_t i = 0; i < count; i++)
      cells[i + 1] =
          label_quantity(analysis->spreads[times[i] * analysis->output_count + output].least,
                         analysis->outputs[output].unit);
    page_named_row(page, cells, count + 1);
  }
  page_table_end(page);
}

static void list_spreads(Page *page) {
  static const SeriesColumn ends[] = {{"Least", series_least}, {"Most", series_most}, {0}};
  const SeriesColumn *columns =
      page->outline->output_columns ? page->outline->output_columns : ends;
  const Analysis *analysis = page->analysis;
  Label first = label("At %s", page_time(page, page->problem->times[analysis->headline_time]).text);
  const char *headings[MOST_COLUMNS + 1] = {first.text};
  size_t count = 0;
  for (; count < MOST_COLUMNS && columns[count].heading; count++)
    headings[count + 1] = columns[count].heading;
  page_table(page, headings, count + 1);
  for (size_t output = 0; output < listed_outputs(page); output++) {
    size_t series = analysis->headline_time * analysis->output_count + output;
    Label cells[COUNT_OF(headings)] = {label("%s", analysis->outputs[output].name)};
    for (size_t i = 0; i < count; i++)
      cells[i + 1] =
          label_quantity(columns[i].value(analysis, series), analysis->outputs[output].unit);
    page_named_row(page, cells, count + 1);
  }
  page_table_end(page);
}

static Label with_unit(const char *name, DisplayUnit unit) {
  return *unit.name ? label("%s (%s)", name, unit.name) : label("%s", name);
}

void section_instances(Page *page) {
  uint64_t count = page->analysis->instances;
  if (count < 2 || count > MOST_CASES) return;
  size_t time = page->analysis->headline_time, varied = page->design->columns;
  size_t inputs = varied < MOST_COLUMNS ? varied : MOST_COLUMNS;
  size_t width =
      1 + inputs + (page->output_count < MOST_COLUMNS ? page->output_count : MOST_COLUMNS);
  Excerpt all = excerpt_sample(page, MOST_CASES, 1);
  const char *headings[1 + 2 * MOST_COLUMNS] = {"Instance"};
  Label names[COUNT_OF(headings)], cells[MOST_CASES][COUNT_OF(headings)];
  for (size_t column = 1; column < width; column++) {
    const Parameter *parameter =
        column <= inputs ? varied_parameter(page->problem, column - 1) : NULL;
    size_t output = parameter ? 0 : page->outputs[column - 1 - inputs];
    Output shown = parameter ? (Output){parameter->name, parameter->unit, false}
                             : page->problem->outputs[output];
    const double *values = parameter ? excerpt_values(page, all, column - 1)
                                     : excerpt_output(page, all, output, time, 1);
    DisplayUnit unit = display_unit(shown.unit, extent_of(values, count).high);
    names[column] = with_unit(shown.name, unit);
    headings[column] = names[column].text;
    for (size_t i = 0; i < count; i++)
      cells[i][column] = label_quantity(values[i] * unit.factor, "");
  }
  page_section(page, "The instances");
  page_paragraph(
      page,
      label("The outputs are those at %s.", page_time(page, page->problem->times[time]).text).text);
  page_table(page, headings, width);
  for (size_t i = 0; i < count; i++) {
    cells[i][0] = label("%zu", i);
    page_row(page, cells[i], width);
  }
  page_table_end(page);
}

void section_outputs(Page *page) {
  if (page->problem->output_count == 0) return;
  page_section(page, "Outputs");
  if (page->analysis->instances == 1)
    list_single(page);
  else
    list_spreads(page);
}

static Label describe_range(const Range *range, const char *unit) {
  Label low = label_quantity(range->low, unit), high = label_quantity(range->high, unit);
  Label centre = label_quantity(range->centre, unit);
  switch (range->kind) {
  case RANGE_LEVELS:
    if (range->low == range->high) return low;
    return label("%s values from %s to %s",
                 range->levels ? label_count(range->level_count).text : "listed", low.text,
                 high.text);
  case RANGE_NORMAL:
    return label("normal: mean %s, sd %s", centre.text, label_quantity(range->spread, unit).text);
  case RANGE_LOGNORMAL: return label("lognormal: median %s, gsd %.4g", centre.text, range->spread);
  case RANGE_TRIANGULAR: return label("triangular: %s, %s, %s", low.text, centre.text, high.text);
  default: return label("%s from %s to %s", range_kind_name(range->kind), low.text, high.text);
  }
}

static void list_parameters(Page *page) {
  static const char *const headings[] = {"Parameter", "Nominal", "Varied"};
  const Problem *problem = page->problem;
  if (problem->parameter_count == 0) return;
  size_t count = problem->varied_count ? 3 : 2;
  page_table(page, headings, count);
  for (size_t i = 0, column = 0; i < problem->parameter_count; i++) {
    const Parameter *it = &problem->parameters[i];
    Label cells[] = {label("%s", it->name), label_quantity(it->nominal, it->unit), {""}};
    if (column < problem->varied_count && problem->varied[column] == i)
      cells[2] = describe_range(&page->design->ranges[column++], it->unit);
    page_named_row(page, cells, count);
  }
  page_table_end(page);
}

static void add_fact(Text *html, const char *name, Label value) {
  text_printf(html, "<dt>%s</dt><dd>", name);
  markup_text(html, value.text);
  text_append(html, "</dd>\n");
}

static void list_facts(Page *page) {
  const json_t *json = page->layout->manifest->json;
  const SolverSettings *solver = &page->problem->solver;
  Text *html = page_block(page);
  text_append(html, "<dl>");
  const json_t *devices = json_object_get(json, "devices"),
               *inputs = json_object_get(json, "inputs");
  for (size_t i = 0; i < json_array_size(devices) && i < MOST_ROWS; i++)
    add_fact(html, "Device",
             label("%s (%s, %s)", json_member_text(json_array_get(devices, i), "name"),
                   json_member_text(json_array_get(devices, i), "strategy"),
                   json_member_text(json, "precision")));
  add_fact(html, "Tolerances", label("rtol %g, atol %g", solver->rtol, solver->atol));
  if (page->design->seed)
    add_fact(html, "Seed", label("%llu", (unsigned long long)page->design->seed));
  for (size_t i = 0; i < json_array_size(inputs) && i < MOST_ROWS; i++) {
    const char *path = json_member_text(json_array_get(inputs, i), "path");
    add_fact(html, "Input",
             label("%s (SHA-256 %.12s…)", path_last_name(path),
                   json_member_text(json_array_get(inputs, i), "sha256")));
  }
  add_fact(html, "Solved by", label("pbsweep %s", json_member_text(json, "product_version")));
  text_append(html, "</dl>\n");
}

void section_provenance(Page *page) {
  const int longest_script = 30000;
  page_section(page, "The study");
  list_parameters(page);
  list_facts(page);
  const char *script =
      json_member_text(json_object_get(page->layout->manifest->json, "study"), "text");
  Text shown = {0};
  text_printf(&shown, "%.*s%s", longest_script, script,
              strlen(script) > (size_t)longest_script ? "\n… (the rest is in run.json)" : "");
  text_append(&page->html, "<details><summary>The script</summary><pre>");
  markup_text(&page->html, shown.data);
  text_append(&page->html, "</pre></details>\n");
  text_free(&shown);
}
