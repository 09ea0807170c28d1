#include "events/log.h"

#include "base/limits.h"
#include "base/option_names.h"
#include "base/text.h"
#include "psd/lexicon.h"
#include "table/records.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { KIND, Y, LENGTH, FRAGMENT, COUNT, COLUMN_COUNT };
static const char *const column_names[] = {"kind", "y", "length", "fragment", "count"};

/* Keeps every sum of counts exact in a double. */
static const double MOST_NEEDLES = 1e12;

/* The energy diverges at y = a; the model holds its rate constant beyond this share of a. */
static const double CAP = 0.95;

typedef struct {
  bool is_break;
  double y, count;
  size_t length, fragment, line;
} LoggedEvent;

static bool find_columns(const Records *records, size_t *columns, Error *error) {
  const TableRow *header = &records->header;
  for (size_t i = 0; i < COLUMN_COUNT; i++) {
    size_t found = 0;
    for (size_t c = 0; c < header->count; c++)
      if (header_spells(header->cells[c].text, column_names[i])) {
        columns[i] = c;
        found++;
      }
    if (found != 1)
      return fail_input(error,
                        "%s:%zu: %s column is named '%s'; a log has the columns kind, y, length, "
                        "fragment and count",
                        records->table.path, header->line, found ? "more than one" : "no",
                        column_names[i]);
  }
  return true;
}

static bool is_whole_within(double value, double least, double most) {
  return value >= least && value <= most && value == floor(value);
}

/* What is wrong with a row, if anything; `column` is set to where. */
static const char *fault_of(const double *values, bool is_break, size_t *column) {
  *column = Y;
  if (!(values[Y] >= 0 && values[Y] < 1)) return "a compaction from 0 to below 1";
  *column = LENGTH;
  if (!is_whole_within(values[LENGTH], is_break ? 2 : 1, INFINITY))
    return is_break ? "a whole number of monomers, at least 2" : "a whole number of monomers";
  *column = COUNT;
  if (!is_whole_within(values[COUNT], 0, MOST_NEEDLES)) return "a whole number of needles";
  *column = FRAGMENT;
  double fragment = values[FRAGMENT];
  if (!is_break) return fragment == 0 || isnan(fragment) ? NULL : "0 in a census";
  return is_whole_within(fragment, 1, values[LENGTH] - 1) ? NULL
                                                          : "a whole number from 1 to length - 1";
}

static bool read_event(const Records *records, size_t r, const size_t *columns, LoggedEvent *event,
                       Error *error) {
  const TableRow *row = &records->rows[r];
  const char *path = records->table.path, *kind = row_cell(row, columns[KIND])->text;
  bool is_break = header_spells(kind, "break");
  if (!is_break && !header_spells(kind, "census"))
    return fail_input(error, "%s:%zu: the kind must be 'census' or 'break', not '%s'", path,
                      row->line, kind);
  double values[COLUMN_COUNT] = {0};
  for (size_t i = Y; i < COLUMN_COUNT; i++)
    if (!records_number(records, r, columns[i], &values[i], error)) return false;
  size_t column = 0;
  const char *expected = fault_of(values, is_break, &column);
  if (expected)
    return fail_input(error, "%s:%zu: %s must be %s, not '%s'", path, row->line,
                      column_names[column], expected, row_cell(row, columns[column])->text);
  if (!limit_check(LIMIT_CLASSES, values[LENGTH], error))
    return fail_input(error, "%s:%zu: this length needs %s", path, row->line, error->message);
  *event = (LoggedEvent){is_break,
                         values[Y],
                         values[COUNT],
                         (size_t)values[LENGTH],
                         is_break ? (size_t)values[FRAGMENT] : 0,
                         row->line};
  return true;
}

static double energy_at(double y, double a) {
  double z = fmin(y, CAP * a);
  return z * z / (a - z) + (y - z) * (2 * a * z - z * z) / ((a - z) * (a - z));
}

typedef struct {
  const char *path;
  BreakTally *tally;
  double kawakita_a;
  double *present, *since; /* by length: the needles, and the energy at which that last changed */
  Error *error;
} LogReplay;

/* Adds up in steps that are never negative, so that an exposure of nothing is exactly 0. */
static void change(LogReplay *replay, size_t length, double needles, double y) {
  double energy = energy_at(y, replay->kawakita_a);
  replay->tally->exposure[length] += replay->present[length] * (energy - replay->since[length]);
  replay->since[length] = energy;
  replay->present[length] += needles;
}

/* Breaks at one compaction may be listed in any order. */
static bool replay_breaks(LogReplay *replay, const LoggedEvent *first, const LoggedEvent *end) {
  for (const LoggedEvent *event = first; event < end; event++) {
    double offset = (double)event->fragment / (double)event->length - 0.5;
    change(replay, event->length, -event->count, event->y);
    change(replay, event->fragment, event->count, event->y);
    change(replay, event->length - event->fragment, event->count, event->y);
    replay->tally->breaks[event->length] += event->count;
    replay->tally->off_centre += event->count * offset * offset;
  }
  for (const LoggedEvent *event = first; event < end; event++)
    if (replay->present[event->length] < 0)
      return fail_input(replay->error,
                        "%s:%zu: more needles of length %zu break than exist by then", replay->path,
                        event->line, event->length);
  return true;
}

static bool check_census(LogReplay *replay, const LoggedEvent *first, const LoggedEvent *end) {
  size_t longest = replay->tally->longest, wrong = 0;
  double *listed = allocate(longest + 1, sizeof *listed);
  for (const LoggedEvent *event = first; event < end; event++)
    listed[event->length] += event->count;
  for (size_t length = 1; length <= longest; length++)
    if (listed[length] != replay->present[length]) wrong = length;
  if (wrong)
    error_set(replay->error, ERROR_INPUT,
              "%s:%zu: this census has %.0f needles of length %zu, but the breaks before it leave "
              "%.0f; the log is incomplete",
              replay->path, first->line, listed[wrong], wrong, replay->present[wrong]);
  release(listed);
  return !wrong;
}

static bool replay_events(LogReplay *replay, const LoggedEvent *events, size_t count) {
  const LoggedEvent *last = events + count - 1;
  if (events->is_break || last->is_break)
    return fail_input(replay->error, "%s:%zu: a log must %s with a census of all needles",
                      replay->path, (events->is_break ? events : last)->line,
                      events->is_break ? "open" : "close");
  for (const LoggedEvent *first = events, *end = events; first <= last; first = end) {
    while (end <= last && end->y == first->y && end->is_break == first->is_break) end++;
    if (end <= last && end->y < first->y)
      return fail_input(replay->error, "%s:%zu: y falls from %g to %g; a log must be sorted by y",
                        replay->path, end->line, first->y, end->y);
    for (const LoggedEvent *event = first; first == events && event < end; event++) {
      change(replay, event->length, event->count, event->y);
      replay->tally->needles += event->count;
    }
    if (first > events && !(first->is_break ? replay_breaks : check_census)(replay, first, end))
      return false;
  }
  for (size_t length = 1; length <= replay->tally->longest; length++)
    change(replay, length, 0, last->y);
  replay->tally->first_y = events->y;
  replay->tally->last_y = last->y;
  return true;
}

static bool replay_records(LogReplay *replay, const Records *records) {
  BreakTally *tally = replay->tally;
  size_t columns[COLUMN_COUNT];
  LoggedEvent *events = allocate(records->count, sizeof *events);
  bool ok = find_columns(records, columns, replay->error);
  for (size_t r = 0; ok && r < records->count; r++) {
    ok = read_event(records, r, columns, &events[r], replay->error);
    if (events[r].length > tally->longest) tally->longest = events[r].length;
  }
  double **arrays[] = {&tally->breaks, &tally->exposure, &replay->present, &replay->since};
  for (size_t i = 0; i < COUNT_OF(arrays); i++)
    *arrays[i] = allocate(tally->longest + 1, sizeof(double));
  ok = ok && replay_events(replay, events, records->count);
  release(replay->present);
  release(replay->since);
  release(events);
  return ok;
}

/* A comment such as "# kawakita_a=0.78" is not obeyed, but must not be contradicted in silence. */
static void compare_comments(const Records *records, const char *name, double used, Notes *notes) {
  const DecodedTable *table = &records->table;
  for (size_t r = 0; r < table->count && table->rows[r].line < records->header.line; r++) {
    const char *found = strstr(row_cell(&table->rows[r], 0)->text, name);
    double stated =
        found && found[strlen(name)] == '=' ? strtod(found + strlen(name) + 1, NULL) : 0;
    char value[32];
    snprintf(value, sizeof value, "%g", stated);
    if (stated > 0 && fabs(stated / used - 1) > 1e-9)
      notes_add(notes, NOTE_WARNING,
                "%s:%zu: the log gives %s=%g, but %g is used; to follow the log, add %s",
                table->path, table->rows[r].line, name, stated, used,
                option_entry("set", name, value).text);
  }
}

bool log_replay(BreakTally *tally, const char *path, const void *bytes, size_t size,
                Compaction compaction, Notes *notes, Error *error) {
  *tally = (BreakTally){0};
  Records records;
  LogReplay replay = {
      .path = path, .tally = tally, .kawakita_a = compaction.kawakita_a, .error = error};
  bool ok = records_decode(&records, path, bytes, size, &particle_lexicon, notes, error) &&
            replay_records(&replay, &records);
  if (ok) {
    compare_comments(&records, "kawakita_a", compaction.kawakita_a, notes);
    compare_comments(&records, "l0", compaction.l0, notes);
    compare_comments(&records, "monomer_length", compaction.monomer_length, notes);
  }
  if (ok && tally->last_y > CAP * compaction.kawakita_a)
    notes_add(notes, NOTE_WARNING,
              "%s: y reaches %g, past %g of kawakita_a (%g), where the model has no physical "
              "meaning; set kawakita_a to the bed's initial porosity",
              path, tally->last_y, CAP, compaction.kawakita_a);
  records_free(&records);
  return ok;
}

void tally_free(BreakTally *tally) {
  release(tally->breaks);
  release(tally->exposure);
  *tally = (BreakTally){0};
}
