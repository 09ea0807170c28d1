#include "analysis/census.h"

#include "analysis/phrases.h"
#include "base/option_names.h"
#include "sampling/rows.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

typedef struct {
  uint64_t count, first;
  const ColumnExtent *extents; /* [column] */
} Subset;

typedef struct {
  const Analysis *analysis;
  CensusSums sums;
} Census;

static Subset subset_of(const Census *census, SubsetKind kind) {
  return (Subset){census->sums.counts->count[kind], census->sums.counts->first[kind],
                  census->sums.extents + kind * census->analysis->design->columns};
}

/* The share of a column's range that holds the whole subset. */
static double share_covered(const Range *range, const ColumnExtent *extent) {
  if (range->low == range->high) return 1;
  if (!range->levels) return range_share(range, extent->most) - range_share(range, extent->least);
  size_t inside = 0;
  for (size_t i = 0; i < range->level_count; i++)
    inside += range->levels[i] >= extent->least && range->levels[i] <= extent->most;
  return (double)inside / (double)range->level_count;
}

static bool describe_bounds(const Analysis *analysis, const Subset *subset, Text *text) {
  enum { MOST_NAMED = 3 };
  size_t named = 0;
  /* A few instances that are scattered at random also leave the ends of a range empty. */
  double by_chance = subset->count == 1 ? 1 : pow(0.002, 1 / (double)(subset->count - 1));
  for (size_t column = 0; column < analysis->design->columns && named < MOST_NAMED; column++) {
    const Range *range = &analysis->design->ranges[column];
    const ColumnExtent *extent = &subset->extents[column];
    double widest = range->kind == RANGE_LEVELS ? 0.99 : fmin(0.95, by_chance);
    if (share_covered(range, extent) >= widest) continue;
    const Parameter *parameter = varied_parameter(analysis->problem, column);
    text_printf(text, "%s %s ", named++ ? " and" : " These have", parameter->name);
    if (extent->least == extent->most)
      text_printf(text, "= %.4g", extent->least);
    else
      text_printf(text, "from %.4g to %.4g", extent->least, extent->most);
  }
  if (named) text_append(text, ".");
  return named > 0;
}

static void describe_leaning(const Analysis *analysis, const Subset *subset, Text *text) {
  size_t strongest = 0;
  double lean = 0;
  for (size_t column = 0; column < analysis->design->columns; column++) {
    const Range *range = &analysis->design->ranges[column];
    double excess = (double)subset->extents[column].in_upper_half / (double)subset->count - 0.5;
    if (range->kind != RANGE_LEVELS && fabs(excess) > fabs(lean)) {
      lean = excess;
      strongest = column;
    }
  }
  if (fabs(lean) > 0.05 + 1.5 / sqrt((double)subset->count))
    text_printf(text, " Of these, %.0f%% have %s in the %s half of its range.",
                100 * (0.5 + fabs(lean)), varied_parameter(analysis->problem, strongest)->name,
                lean > 0 ? "upper" : "lower");
  else
    text_append(text, " They are not confined to one part of any range.");
}

static void describe_place(const Analysis *analysis, const Subset *subset, Text *text) {
  if (subset->count == analysis->instances || analysis->design->columns == 0) return;
  if (!describe_bounds(analysis, subset, text)) describe_leaning(analysis, subset, text);
  text_printf(text, " The first is instance %" PRIu64 ".", subset->first);
}

static void describe_count(const Analysis *analysis, uint64_t count, Text *text) {
  if (analysis->instances == 1)
    text_append(text, "the instance");
  else
    text_printf(text, "%" PRIu64 " of %" PRIu64 " instances (%.3g%%)", count, analysis->instances,
                100 * (double)count / (double)analysis->instances);
}

static void warn_of_failures(const Census *census, const char *consequence, Notes *notes) {
  Subset failed = subset_of(census, SUBSET_FAILED);
  const CensusCounts *counts = census->sums.counts;
  Text text = {0};
  describe_count(census->analysis, failed.count, &text);
  const char *separator = " failed:";
  for (Status status = 0; status <= STATUS_COUNT; status++) {
    if (!counts->by_status[status]) continue;
    text_printf(&text, "%s %" PRIu64 " %s (%s)", separator, counts->by_status[status],
                status_name(status), status_meaning(status));
    separator = ",";
  }
  text_append(&text, ".");
  if (counts->switching)
    text_printf(&text,
                " In %" PRIu64 ", a law kept switching to and fro: smooth it with pb.tanh, or "
                "sample it with an update.",
                counts->switching);
  describe_place(census->analysis, &failed, &text);
  if (consequence) text_printf(&text, " %s", consequence);
  notes_add(notes, NOTE_WARNING, "%s", text.data);
  text_free(&text);
}

static void tell_of_remark(const Census *census, SubsetKind which, NoteKind kind, const char *what,
                           const char *advice, Notes *notes) {
  Subset subset = subset_of(census, which);
  if (subset.count == 0) return;
  Text text = {0};
  describe_count(census->analysis, subset.count, &text);
  text_printf(&text, ": %s.", advice);
  describe_place(census->analysis, &subset, &text);
  notes_add(notes, kind, "%s in %s", what, text.data);
  text_free(&text);
}

static void warn_of_remark(const Census *census, SubsetKind subset, const char *what,
                           const char *advice, Notes *notes) {
  tell_of_remark(census, subset, NOTE_WARNING, what, advice, notes);
}

static void tell_of_steadiness(const Census *census, Notes *notes) {
  warn_of_remark(census, SUBSET_UNSTABLE, "the steady state is unstable",
                 "the process oscillates about it or moves away, as listed `times` would show",
                 notes);
  warn_of_remark(census, SUBSET_OSCILLATING, "the process kept oscillating",
                 census->analysis->problem->finds_stability
                     ? "its steady state is stable, so the swings die slowly, or only small ones do"
                     : "the steady state that it circles is unstable or barely damped, as the "
                       "output stability would show",
                 notes);
  tell_of_remark(census, SUBSET_DRIFTING, NOTE_INFO,
                 "the process is fed, and is still drifting at the last time,",
                 "its classes fill or empty at over 1% of the throughput; times = \"steady\" gives "
                 "the steady state",
                 notes);
}

/* An output such as d10 may lack a value in some instances although they were solved. */
static void warn_of_missing_values(const Census *census, const char *consequence, Notes *notes) {
  const Problem *problem = census->analysis->problem;
  for (size_t output = 0; output < problem->output_count; output++)
    for (size_t time = problem->time_count; time-- > 0;) {
      uint64_t present = census->sums.present[time * problem->output_count + output];
      if (present == 0 || present == census->sums.solved[time] ||
          problem->outputs[output].over_time)
        continue;
      notes_add(notes, NOTE_WARNING, "%s has no value in %" PRIu64 " solved instances at %s. %s",
                problem->outputs[output].name, census->sums.solved[time] - present,
                phrase_time(problem->times[time]).text, consequence);
      break;
    }
}

/* That a level was never reached, or that nothing oscillated, is an answer. It needs a warning only
 * where a method must do without the value. */
static void note_empty_outputs_over_time(const Census *census, GapWording gaps, Notes *notes) {
  const Problem *problem = census->analysis->problem;
  size_t last = problem->time_count - 1;
  for (size_t output = 0; output < problem->output_count; output++) {
    uint64_t missing =
        census->sums.solved[last] - census->sums.present[last * problem->output_count + output];
    if (!problem->outputs[output].over_time || !missing) continue;
    bool has_no_statistics = gaps.of_solved_too && missing == census->sums.solved[last];
    const char *consequence = has_no_statistics ? NULL : gaps.consequence;
    Text text = {0};
    describe_count(census->analysis, missing, &text);
    notes_add(notes, consequence ? NOTE_WARNING : NOTE_INFO,
              "%s is empty in %s: what it looks for did not occur in its window.%s%s",
              problem->outputs[output].name, text.data, consequence ? " " : "",
              consequence ? consequence : "");
    text_free(&text);
  }
}

void census_finish(Analysis *analysis, CensusSums sums, GapWording gaps, Notes *notes) {
  const Census *census = &(Census){analysis, sums};
  size_t outputs = analysis->problem->output_count;
  for (size_t series = 0; series < analysis->problem->time_count * outputs; series++) {
    Spread *spread =
        &analysis->spreads[series / outputs * analysis->output_count + series % outputs];
    uint64_t count = census->sums.present[series];
    if (count) *spread = (Spread){count, sums.least[series], sums.most[series]};
  }
  analysis->failed = sums.counts->count[SUBSET_FAILED];
  if (analysis->failed) warn_of_failures(census, gaps.consequence, notes);
  if (gaps.of_solved_too) warn_of_missing_values(census, gaps.consequence, notes);
  note_empty_outputs_over_time(census, gaps, notes);
  bool is_chosen = analysis->accuracy && analysis->accuracy->target > 0;
  warn_of_remark(census, SUBSET_AT_TOP,
                 "over 1% of the volume reached the top class of the grid, or of one of its axes",
                 is_chosen ? "the grid holds the sizes back, so ask for a smaller `accuracy`"
                           : "the grid holds the sizes back, so extend it",
                 notes);
  warn_of_remark(census, SUBSET_UNCHANGED, "nothing changed between the start and the last time",
                 "check the units of the rate constants, which are SI", notes);
  char *advice = format_string("their rounding errors can add up to over 3e-4, so compare with %s",
                               option_value("precision", "f64").text);
  warn_of_remark(census, SUBSET_ROUNDED,
                 "f32 took thousands of steps, or some too short for its clock,", advice, notes);
  release(advice);
  tell_of_steadiness(census, notes);
}

static bool is_notable(const Problem *problem, const Batch *batch) {
  for (size_t i = 0; i < batch->count; i++)
    if (batch->status[(i + 1) * problem->time_count - 1] || batch->remarks[i] & ~REMARK_STIFF)
      return true;
  return false;
}

uint64_t census_of_points(const Problem *problem, const Batch *batch, Notes *notes) {
  if (!is_notable(problem, batch)) return 0;
  size_t columns = problem->varied_count;
  static const DesignType points = {.values = design_copy_rows};
  Design design = {&points, columns, .samples = batch->count, .rows = batch->values};
  Analysis analysis = {problem, &design, batch->count, .output_count = problem->output_count};
  Range *ranges = arena_allocate(&analysis.arena, columns, sizeof *ranges);
  for (size_t i = 0; i < batch->count * columns; i++) {
    Range *range = &ranges[i % columns];
    range->kind = RANGE_UNIFORM;
    range->low = i < columns ? batch->values[i] : fmin(range->low, batch->values[i]);
    range->high = i < columns ? batch->values[i] : fmax(range->high, batch->values[i]);
  }
  design.ranges = ranges;
  analysis.spreads = arena_allocate(&analysis.arena, problem->time_count * problem->output_count,
                                    sizeof *analysis.spreads);
  const Tally *tally = census_tally(problem, &design, &analysis.arena);
  void *sums = arena_allocate(&analysis.arena, tally->bytes, 1);
  tally->clear(tally, sums);
  tally->add(tally, sums, 0, batch, arena_allocate(&analysis.arena, tally->scratch_bytes, 1));
  census_finish(&analysis, census_sums(tally, sums), (GapWording){0}, notes);
  arena_free(&analysis.arena);
  return analysis.failed;
}
