/* pbsweep events: breakage laws from the event log of a DEM simulation. */
#include "base/files.h"
#include "commands/commands.h"
#include "events/estimate.h"
#include "script/compaction.h"

#include <math.h>

/* Below this the likelihood is too far from normal for its curvature to give the errors. */
enum { FEW_BREAKS = 30 };

static void print_estimate(const char *name, LawEstimate estimate) {
  if (isfinite(estimate.value) && isfinite(estimate.standard_error))
    answer("%s,%.10g,%.10g\n", name, estimate.value, estimate.standard_error);
  else
    answer("%s,,\n", name);
}

static bool print_laws(const char *path, const BreakTally *tally, Compaction compaction,
                       Notes *notes, Error *error) {
  BreakageLaws laws = laws_estimate(tally, compaction, notes);
  if (laws.breaks == 0) return fail_input(error, "%s: the log has no breaks", path);
  notes_add(notes, NOTE_INFO,
            "%s: %.0f needles and %.0f breaks, from y = %g to %g; kawakita_a = %g, l0 = %g m, "
            "monomer_length = %g m",
            path, tally->needles, laws.breaks, tally->first_y, tally->last_y, compaction.kawakita_a,
            compaction.l0, compaction.monomer_length);
  if (laws.breaks < FEW_BREAKS)
    notes_add(notes, NOTE_WARNING, "with so few breaks the standard errors are only a rough guide");
  answer("%s\n", "parameter,value,standard_error");
  print_estimate("k0", laws.k0);
  print_estimate("gamma", laws.gamma);
  print_estimate("daughter_span", laws.daughter_span);
  return true;
}

bool command_events(const CommandLine *line, Notes *notes, Error *error) {
  const char *path = line->operands[0];
  Compaction compaction;
  Text content = {0};
  BreakTally tally = {0};
  bool ok = compaction_read(&compaction, line->options->settings, line->options->setting_count,
                            notes, error) &&
            file_read(path, &content, error) &&
            log_replay(&tally, path, content.data, content.length, compaction, notes, error) &&
            print_laws(path, &tally, compaction, notes, error);
  tally_free(&tally);
  text_free(&content);
  return ok;
}
