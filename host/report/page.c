#include "report/page.h"

#include "store/owned.h"

#include <ctype.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void end_figures(Page *page) {
  if (page->in_figures) text_append(&page->html, "</div>\n");
  page->in_figures = false;
}

void page_section(Page *page, const char *heading) {
  end_figures(page);
  page->heading = heading;
}

Text *page_block(Page *page) {
  end_figures(page);
  if (page->heading) markup_element(&page->html, "h2", page->heading);
  page->heading = NULL;
  return &page->html;
}

void page_paragraph(Page *page, const char *text) { markup_element(page_block(page), "p", text); }

static bool is_taken(const Page *page, const char *file) {
  for (size_t i = 0; i < page->plot_count; i++)
    if (strcasecmp(page->plots[i].file, file) == 0) return true;
  return false;
}

static char *file_for(const Page *page, Label name) {
  for (char *at = name.text; *at; at++)
    if (!isalnum((unsigned char)*at) && *at != '-') *at = '_';
  char *file = format_string(PLOT_FOLDER "/%s.svg", name.text);
  for (size_t number = 2; is_taken(page, file); number++) {
    release(file);
    file = format_string(PLOT_FOLDER "/%s-%zu.svg", name.text, number);
  }
  return file;
}

static void show_figure(Page *page, const Figure *figure, const char *file, const char *caption) {
  if (!page->in_figures) text_append(page_block(page), "<div class=\"figures\">\n");
  page->in_figures = true;
  text_printf(&page->html, "<figure%s>%s<figcaption>",
              figure->wide           ? " class=\"wide\""
              : figure->height > 520 ? " class=\"tall\""
                                     : "",
              figure->svg.data);
  markup_html_label(&page->html, caption);
  text_printf(&page->html, " <code>%s</code></figcaption></figure>\n", file);
}

void page_figure(Page *page, Figure *figure, Label name, const char *caption, ...) {
  const size_t page_budget = 1700000; /* bytes, so that the report can go by mail */
  char words[1024];
  va_list arguments;
  va_start(arguments, caption);
  vsnprintf(words, sizeof words, caption, arguments);
  va_end(arguments);

  figure_close(figure);
  char *file = file_for(page, name);
  if (page->html.length + figure->svg.length < page_budget)
    show_figure(page, figure, file, words);
  else
    page->left_out++;
  APPEND(page->plots, page->plot_count, (Plot){file, figure->svg});
  arena_free(&page->scratch);
}

void page_table(Page *page, const char *const *headings, size_t count) {
  text_append(page_block(page), "<div class=\"table\"><table><thead><tr>");
  for (size_t i = 0; i < count; i++) markup_element(&page->html, "th", headings[i]);
  text_append(&page->html, "<td></td></tr></thead><tbody>\n");
}

static void write_row(Page *page, const Label *cells, size_t count, const char *remark) {
  text_append(&page->html, "<tr>");
  for (size_t i = 0; i < count; i++) markup_element(&page->html, i ? "td" : "th", cells[i].text);
  text_append(&page->html, "<td class=\"remark\">");
  markup_html_label(&page->html, label("%s", remark).text);
  text_append(&page->html, "</td></tr>\n");
}

void page_row(Page *page, const Label *cells, size_t count) { write_row(page, cells, count, ""); }

void page_named_row(Page *page, const Label *cells, size_t count) {
  write_row(page, cells, count, manifest_meaning(page->layout->manifest, cells[0].text));
}

void page_table_end(Page *page) { text_append(&page->html, "</tbody></table></div>\n"); }

double *page_numbers(Page *page, size_t count) {
  return arena_allocate(&page->scratch, count, sizeof(double));
}

Label page_time(const Page *page, double time) {
  const char *unit = page->layout->manifest->time_unit;
  if (isinf(time)) return label("steady state");
  return label("%s%s", *unit ? "" : "time ", label_quantity(time, unit).text);
}

Label page_series(const Page *page, size_t output, size_t time) {
  const Problem *problem = page->problem;
  const char *name = page->analysis->outputs[output].name;
  bool is_static = problem->time_count == 1 && problem->times[0] == 0;
  if (is_static || page->analysis->outputs[output].over_time) return label("%s", name);
  return label("%s at %s", name, page_time(page, problem->times[time]).text);
}

Scale page_time_scale(const Page *page) {
  const char *unit = page->layout->manifest->time_unit;
  const double *times = page->problem->times;
  size_t count = page->problem->time_count;
  if (times[count - 1] > 100 * times[0]) return scale_along("time", unit, times, count);
  return scale_of("time", unit, extent_of(times, count), 0);
}

bool page_varies(const Page *page, Extent extent) {
  double noise = fmin(fmax(10 * page->problem->solver.rtol, 1e-7), 1e-4);
  return extent.high - extent.low > noise * fabs(extent.high);
}

bool page_is_controlled(const Page *page) {
  return json_is_true(json_object_get(page->layout->manifest->json, "controlled"));
}

size_t spread_evenly(size_t count, size_t most, size_t *chosen) {
  size_t taken = count < most ? count : most;
  for (size_t i = 0; i < taken; i++)
    chosen[i] = taken == 1 ? count - 1 : (i * (count - 1) + (taken - 1) / 2) / (taken - 1);
  return taken;
}

typedef struct {
  double value;
  size_t position;
} PlacedValue;

static int by_falling_value(const void *a, const void *b) {
  const PlacedValue *x = a, *y = b;
  if (x->value != y->value) return x->value < y->value ? 1 : -1;
  return (x->position > y->position) - (x->position < y->position);
}

void order_by_falling(const double *values, size_t count, size_t *order) {
  PlacedValue *placed = allocate(count, sizeof *placed);
  for (size_t i = 0; i < count; i++) placed[i] = (PlacedValue){fmax(values[i], -INFINITY), i};
  qsort(placed, count, sizeof *placed, by_falling_value);
  for (size_t i = 0; i < count; i++) order[i] = placed[i].position;
  release(placed);
}
