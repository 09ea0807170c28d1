/* pb.cases: the listed rows. */
#include "methods/method.h"
#include "report/sections/scatter.h"
#include "report/sections/sections.h"
#include "sampling/rows.h"

enum { FEW_CASES = 4 };

static void report(Page *page) {
  section_instances(page);
  size_t columns = page->design->columns;
  uint64_t count = page->analysis->instances;
  if (count <= FEW_CASES) return;
  page_section(page, "The cases compared");
  for (size_t i = 0; i < page->output_count; i++)
    plot_scatter(page, page->outputs[i], columns == 1 ? 0 : columns);
  if (page->output_count > 0 && columns > 1 && count >= 8 * columns)
    plot_headline_scatters(page, 4, NULL);
}

const Method CASES_METHOD = {
    .design = {.name = "cases", .values = design_copy_rows, .has_rows = true},
    .report = {.title = "Listed cases", .leading = report},
};
