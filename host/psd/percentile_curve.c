/* A sample of which only some percentiles are known. */
#include "base/option_names.h"
#include "psd/reading.h"
#include "table/numbers.h"

#include <math.h>

/* The label of the next higher percentage that has a value; NULL after the last. */
static const SizeLabel *next_percentile(const SizeBlock *block, const Trace *trace, double above) {
  const SizeLabel *next = NULL;
  for (const SizeLabel *label = block->labels; label < block->labels + block->count; label++) {
    const char *text = trace->amounts[label - block->labels].text;
    if (label->value > above && !text_is_blank(text) && (!next || label->value < next->value))
      next = label;
  }
  return next;
}

void curve_of_percentiles(const SizeAxis *axis, AmountColumn *column, PsdSample *sample,
                          Text *reading) {
  const SizeBlock *block = axis->block;
  double chosen = axis->choices.metres, usual = chosen > 0 ? chosen : block->words.metres;
  if (usual == 0) {
    usual = 1e-6;
    text_printf(&column->doubts,
                "the sizes have no unit, so µm is assumed; %s um, mm or m settles it\n",
                option_name("unit").text);
  }
  text_printf(reading, "percentiles only, in %s, by volume%s:", unit_name(usual),
              axis->choices.basis ? "" : " (assumed)");
  sample->percentiles_only = true;
  for (const SizeLabel *label = next_percentile(block, column->trace, 0); label;
       label = next_percentile(block, column->trace, label->value)) {
    const Amount *amount = &column->trace->amounts[label - block->labels];
    double size = amount->value * (chosen == 0 && label->metres > 0 ? label->metres : usual);
    double below = sample->count ? sample->sizes[sample->count - 1] : SMALLEST_SIZE;
    if (!(size >= below && size < LARGEST_SIZE) && !column->fault.length)
      text_printf(&column->fault,
                  "%s:%zu: '%s' under '%s' is not a size above the lower percentiles", axis->path,
                  amount->line, amount->text, label->text);
    curve_add_point(sample, fmax(size, below * (1 + 1e-8)), label->value / 100);
    text_printf(reading, " d%g", label->value);
  }
  AmountBasis basis = axis->choices.basis ? axis->choices.basis : column->basis;
  if (basis == BASIS_NUMBER && !column->fault.length)
    text_printf(&column->fault,
                "%s: percentiles by number cannot be turned into a distribution by "
                "volume; if they are by volume, give %s",
                axis->path, option_value("basis", "volume").text);
}
