#include "report/report.h"

#include "base/embedded.h"
#include "base/files.h"
#include "report/sections/sections.h"
#include "store/disk.h"
#include "store/json.h"
#include "store/owned.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_OUTPUTS = 24 };

static bool is_worth_plotting(const Page *page, size_t output) {
  const Analysis *analysis = page->analysis;
  if (output >= analysis->problem->output_count) return true;
  Extent extent = extent_of(NULL, 0);
  for (size_t time = 0; time < analysis->problem->time_count; time++) {
    const Spread *spread = &analysis->spreads[time * analysis->output_count + output];
    extent = extent_with(extent, (double[]){spread->least, spread->most}, 2);
  }
  return page_varies(page, extent);
}

/* Returns a sentence on the outputs that get no plots; free it. */
static char *choose_outputs(Page *page) {
  const Analysis *analysis = page->analysis;
  size_t constant = 0, crowded_out = 0;
  Text names = {0};
  page->outputs = allocate(MOST_OUTPUTS, sizeof *page->outputs);
  for (size_t i = 0; i < analysis->output_count; i++) {
    size_t output = analysis_output_in_turn(analysis, i);
    if (!is_worth_plotting(page, output))
      text_printf(&names, "%s%s", constant++ ? ", " : "", analysis->outputs[output].name);
    else if (page->output_count < MOST_OUTPUTS)
      page->outputs[page->output_count++] = output;
    else
      crowded_out++;
  }
  Text words = {0};
  if (constant && (analysis->instances > 1 || page->problem->time_count > 1))
    text_printf(&words, "Constant or without a value, and so not plotted: %s. ", names.data);
  if (crowded_out)
    text_printf(&words, "%zu further outputs have no plots; name them in `outputs` to see them.",
                crowded_out);
  text_free(&names);
  return words.data;
}

static void write_head(Page *page) {
  const json_t *json = page->layout->manifest->json, *model = json_object_get(json, "model");
  const char *name = json_member_text(model, "name"), *about = json_member_text(model, "about");
  Label title = label("%s%s%s", page->outline->title, *name ? ": " : "", name);
  Text *html = &page->html;
  text_append(html, "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n"
                    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
                    "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; "
                    "style-src 'unsafe-inline'\">\n<title>");
  markup_text(html, title.text);
  text_printf(html, "</title>\n<style>\n%s</style></head><body>\n<header>",
              embedded_find("host/report/assets/report.css")->data);
  markup_element(html, "h1", title.text);
  if (*about) markup_element(html, "p", about);
  uint64_t instances = page->analysis->instances;
  markup_element(html, "p",
                 label("%s · %s instance%s",
                       path_last_name(json_member_text(json_object_get(json, "study"), "path")),
                       label_count(instances).text, instances == 1 ? "" : "s")
                     .text);
  text_append(html, "</header>\n");
}

static void write_item(Text *html, const char *kind, const char *text) {
  text_printf(html, "<li class=\"%s\">", kind);
  /* A line must not break inside --resume or 1e-07. */
  for (size_t length = 0; *text; text += length) {
    length = *text == ' ' ? 1 : strcspn(text, " ");
    char *word = format_string("%.*s", (int)length, text);
    bool whole = strchr(word, '-') && length < 24;
    if (whole) text_append(html, "<span>");
    markup_text(html, word);
    if (whole) text_append(html, "</span>");
    release(word);
  }
  text_append(html, "</li>\n");
}

static void write_notes(Text *html, const Notes *notes, NoteKind kind) {
  for (size_t i = 0; i < notes->count; i++)
    if (notes->items[i].kind == kind)
      write_item(html, kind == NOTE_WARNING ? "warning" : "note", notes->items[i].message);
}

static void write_findings(Page *page, const Notes *notes) {
  page_section(page, "Findings");
  Text *html = page_block(page);
  text_append(html, "<ul class=\"findings\">\n");
  /* Failures may void the findings, so then they are told first. */
  if (page->analysis->failed) write_notes(html, notes, NOTE_WARNING);
  for (size_t i = 0; i < page->analysis->finding_count; i++)
    write_item(html, "finding", page->analysis->findings[i]);
  if (!page->analysis->failed) write_notes(html, notes, NOTE_WARNING);
  write_notes(html, notes, NOTE_INFO);
  text_append(html, "</ul>\n");
}

static void write_page(Page *page, const Notes *notes) {
  char *unplotted = choose_outputs(page);
  write_head(page);
  write_findings(page, notes);
  if (page->outline->leading) page->outline->leading(page);
  if (page_is_controlled(page)) section_courses(page);
  section_distributions(page);
  if (!page_is_controlled(page)) section_courses(page);
  if (page->outline->trailing) page->outline->trailing(page);
  section_outputs(page);
  if (unplotted) page_paragraph(page, unplotted);
  if (page->left_out)
    page_paragraph(
        page,
        label("To keep this page small, %zu more plots are only in the folder " PLOT_FOLDER ".",
              page->left_out)
            .text);
  section_accuracy(page);
  section_provenance(page);
  text_append(&page->html, "</body></html>\n");
  release(unplotted);
}

static bool save(Results *results, const Page *page, Error *error) {
  json_t *names = json_array();
  for (size_t i = 0; i < page->plot_count; i++)
    json_array_append_new(names, json_string(page->plots[i].file));
  char *plots = format_string("%s/" PLOT_FOLDER, results->folder);
  bool ok = disk_update(results->folder, REPORT_FILE, &page->html, error) &&
            results_claim_plots(results, names, error) &&
            (page->plot_count == 0 || folder_create(plots, error));
  for (size_t i = 0; ok && i < page->plot_count; i++)
    ok = disk_update(results->folder, page->plots[i].file, &page->plots[i].svg, error);
  release(plots);
  json_decref(names);
  return ok;
}

bool report_write(Results *results, const Analysis *analysis, const ReportOutline *outline,
                  const Notes *notes, Error *error) {
  Error unreadable = {0};
  Page page = {.outline = outline,
               .layout = results->layout,
               .problem = analysis->problem,
               .design = analysis->design,
               .analysis = analysis,
               .error = &unreadable};
  write_page(&page, notes);
  bool ok =
      unreadable.kind ? fail_run(error, "%s", unreadable.message) : save(results, &page, error);
  for (size_t i = 0; i < page.plot_count; i++) {
    release(page.plots[i].file);
    text_free(&page.plots[i].svg);
  }
  release(page.plots);
  release(page.outputs);
  text_free(&page.html);
  arena_free(&page.scratch);
  return ok;
}
