#include "psd/psd.h"

#include "base/context.h"
#include "base/limits.h"
#include "base/option_names.h"
#include "psd/lexicon.h"
#include "psd/merit.h"
#include "psd/reading.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { MOST_NOTES = 12, MOST_NAMED = 5, LONGEST_LIST = 240 };

typedef struct {
  PsdFile *file;
  PsdChoices choices;
  AmountBasis *bases; /* of the samples */
  Notes *notes;
  Error *error;
} Decoding;

static const char *keep_text(PsdFile *file, const Text *text) {
  return text->length ? arena_string(&file->arena, text->data) : "";
}

static void add_sample(Decoding *decoding, const SizeAxis *axis, AmountColumn *column,
                       const char *sheet) {
  PsdFile *file = decoding->file;
  const Trace *trace = column->trace;
  PsdSample sample = {.time = trace->time, .time_unit_assumed = trace->time_unit_assumed};
  Text reading = {0}, doubts = {0};
  if (sheet) text_printf(&reading, "sheet '%s': ", sheet);
  if (!column->fault.length)
    (axis->block->percentiles ? curve_of_percentiles : curve_make)(axis, column, &sample, &reading);
  arena_adopt(&file->arena, sample.sizes);
  arena_adopt(&file->arena, sample.passing);
  if (column->fault.length) {
    sample.fault = keep_text(file, &column->fault);
    sample.count = 0;
  }
  const char *name = *trace->name ? trace->name : column->header_is_name ? trace->header : sheet;
  sample.name = name ? arena_string(&file->arena, name) : NULL;
  text_printf(&doubts, "%s%s", text_string(&axis->doubts), text_string(&column->doubts));
  sample.reading = keep_text(file, &reading);
  sample.doubts = keep_text(file, &doubts);
  text_free(&reading);
  text_free(&doubts);
  size_t count = file->count;
  APPEND(decoding->bases, count, column->basis);
  APPEND(file->samples, file->count, sample);
}

static void note_left_out(Decoding *decoding, const SizeBlock *block, const AmountColumn *columns) {
  Text list = {0};
  text_append(&list, block->left_out);
  for (size_t t = 0; t < block->trace_count && list.length < LONGEST_LIST; t++)
    if (columns[t].dropped)
      text_printf(&list, "%s'%s'", list.length ? ", " : "", block->traces[t].header);
  if (list.length)
    notes_add(decoding->notes, NOTE_INFO, "%s: not used: %s%s", decoding->file->path, list.data,
              list.length < LONGEST_LIST ? "" : " and others");
  text_free(&list);
}

static bool add_block(Decoding *decoding, const SizeBlock *block, const char *sheet) {
  PsdFile *file = decoding->file;
  SizeAxis axis = {.path = file->path, .block = block, .choices = decoding->choices};
  bool ok = may_go_on(decoding->error) && axis_read(&axis, decoding->error);
  if (ok &&
      !limit_check(LIMIT_SAMPLES, (double)(file->count + block->trace_count), decoding->error))
    ok = fail_input(decoding->error, "%s: at least %s", file->path, decoding->error->message);
  if (ok) {
    AmountColumn *columns = columns_read(&axis);
    if (file->count == 0) note_left_out(decoding, block, columns);
    for (size_t t = 0; t < block->trace_count; t++)
      if (!columns[t].dropped) add_sample(decoding, &axis, &columns[t], sheet);
    columns_free(columns, block->trace_count);
  }
  axis_free(&axis);
  return ok;
}

typedef struct {
  DecodedTable table;
  SizeLayout layout;
} Sheet;

/* The search looks at every place of the rectangle, filled or not. */
static bool check_extent(const DecodedTable *table, Error *error) {
  size_t width = 0;
  for (size_t r = 0; r < table->count; r++)
    if (table->rows[r].count > width) width = table->rows[r].count;
  return limit_check(LIMIT_TABLE_CELLS, (double)width * (double)table->count, error) ||
         fail_input(error, "%s: %s", table->path, error->message);
}

/* Every sheet that is about as convincing as the best one gives its samples. */
static bool add_sheets(Decoding *decoding, const Sheet *sheets, size_t count) {
  double best = 0;
  for (size_t s = 0; s < count; s++) best = fmax(best, fmin(sheets[s].layout.merit, MERIT_CERTAIN));
  size_t used = 0;
  for (size_t s = 0; s < count; s++)
    used += sheets[s].layout.count && sheets[s].layout.merit >= best - RIVAL_MARGIN;
  for (const Sheet *sheet = sheets; sheet < sheets + count; sheet++) {
    if (sheet->layout.merit < best - RIVAL_MARGIN || sheet->layout.count == 0) {
      if (used)
        notes_add(decoding->notes, NOTE_INFO, "%s: the sheet '%s' is not used", sheet->table.path,
                  sheet->table.sheet);
      continue;
    }
    if (sheet->layout.rival_line)
      notes_add(decoding->notes, NOTE_WARNING,
                "%s: the table at line %zu is read, and another at line %zu is not; to read that "
                "one, save it alone",
                sheet->table.path, sheet->layout.blocks[0].labels[0].line,
                sheet->layout.rival_line);
    for (size_t b = 0; b < sheet->layout.count; b++)
      if (!add_block(decoding, &sheet->layout.blocks[b], used > 1 ? sheet->table.sheet : NULL))
        return false;
  }
  return true;
}

/* A file may hold one table by volume and another by number. */
static void keep_one_basis(Decoding *decoding) {
  PsdFile *file = decoding->file;
  size_t of[BASIS_AREA + 1] = {0}, kept = 0;
  for (size_t i = 0; i < file->count; i++) of[decoding->bases[i]]++;
  if (!of[BASIS_VOLUME] || !of[BASIS_NUMBER]) return;
  bool by_number = decoding->choices.basis == BASIS_NUMBER;
  for (size_t i = 0; i < file->count; i++)
    if (decoding->bases[i] != (by_number ? BASIS_VOLUME : BASIS_NUMBER))
      file->samples[kept++] = file->samples[i];
  file->count = kept;
  notes_add(decoding->notes, NOTE_INFO, "%s: the tables by %s are not used", file->path,
            by_number ? "volume" : "number");
}

bool psd_decode(PsdFile *file, const char *path, const void *bytes, size_t size,
                const PsdOptions *options, Notes *notes, Error *error) {
  *file = (PsdFile){0};
  file->path = arena_string(&file->arena, path);
  Decoding decoding = {.file = file, .notes = notes, .error = error};
  Sheet *sheets = NULL;
  size_t count = 0;
  bool ok = choices_parse(options, &decoding.choices, error);
  while (ok && (count == 0 || count < sheets[0].table.sheet_count)) {
    Sheet sheet = {0};
    ok = table_decode(&sheet.table, path, bytes, size,
                      (TableWanted){count, true, &particle_lexicon}, notes, error) &&
         check_extent(&sheet.table, error);
    if (ok) sheet.layout = layout_find(&sheet.table, &sheet.table.arena);
    APPEND(sheets, count, sheet);
  }
  ok = ok && add_sheets(&decoding, sheets, count);
  if (ok && file->count == 0)
    ok = fail_input(error,
                    "%s: no size distribution found; it needs a column or row of sizes with "
                    "amounts beside it, under headers such as 'size (um)' and 'passing (%%)'",
                    path);
  if (ok) keep_one_basis(&decoding);
  for (size_t i = 0; i < file->count; i++)
    if (!file->samples[i].name)
      file->samples[i].name = arena_adopt(&file->arena, format_string("%zu", i + 1));
  for (size_t s = 0; s < count; s++) {
    release(sheets[s].layout.blocks);
    table_free(&sheets[s].table);
  }
  release(sheets);
  release(decoding.bases);
  return ok;
}

void psd_free(PsdFile *file) {
  release(file->samples);
  arena_free(&file->arena);
  *file = (PsdFile){0};
}

static size_t count_named(const PsdFile *file, const char *name,
                          int (*compare)(const char *, const char *), size_t *first) {
  size_t count = 0;
  for (size_t i = file->count; i-- > 0;)
    if (compare(file->samples[i].name, name) == 0) {
      count++;
      *first = i;
    }
  return count;
}

bool psd_find(const PsdFile *file, const char *wanted, size_t *index, Notes *notes, Error *error) {
  char *end = NULL;
  size_t number = strtoul(wanted, &end, 10);
  bool is_number = !*end && number >= 1 && number <= file->count;
  size_t named = count_named(file, wanted, strcmp, index);
  if (named == 0) named = count_named(file, wanted, strcasecmp, index);
  if (named == 1 && is_number && *index != number - 1)
    notes_add(notes, NOTE_WARNING,
              "%s: '%s' is taken as the name of sample %zu, not as a position; for that write 0%s",
              file->path, wanted, *index + 1, wanted);
  if (named == 1) return true;
  if (named > 1)
    return fail_input(
        error, "%s: %zu samples are named '%s'; choose by position (the first of them is %zu)",
        file->path, named, wanted, *index + 1);
  if (is_number) {
    *index = number - 1;
    return true;
  }
  const char **names = allocate(file->count, sizeof *names);
  for (size_t i = 0; i < file->count; i++) names[i] = file->samples[i].name;
  error_set(error, ERROR_INPUT,
            "%s has no sample '%s'; did you mean '%s'? Positions run from 1 to %zu", file->path,
            wanted, nearest_name(wanted, names, file->count), file->count);
  release(names);
  return false;
}

/* Gives each line once, with the samples that it is about unless that is all of them. */
static void report_line(const PsdFile *file, const size_t *chosen, size_t count, NoteKind kind,
                        const char *line, Notes *notes) {
  Text names = {0};
  size_t concerned = 0;
  for (size_t i = 0; i < count; i++) {
    const PsdSample *sample = &file->samples[chosen[i]];
    if (!strstr(kind == NOTE_INFO ? sample->reading : sample->doubts, line)) continue;
    if (++concerned <= MOST_NAMED)
      text_printf(&names, "%s%zu", concerned > 1 ? ", " : "", chosen[i] + 1);
  }
  if (concerned == count)
    notes_add(notes, kind, "%s: %s", file->path, line);
  else
    notes_add(notes, kind, "%s: sample%s %s%s: %s", file->path, concerned > 1 ? "s" : "",
              text_string(&names), concerned > MOST_NAMED ? " and others" : "", line);
  text_free(&names);
}

static void report(const PsdFile *file, const size_t *chosen, size_t count, NoteKind kind,
                   Notes *notes) {
  Notes lines = {0};
  for (size_t i = 0; i < count && lines.count <= MOST_NOTES; i++) {
    const PsdSample *sample = &file->samples[chosen[i]];
    for (const char *at = kind == NOTE_INFO ? sample->reading : sample->doubts;
         *at && sample->count;) {
      size_t length = strcspn(at, "\n");
      notes_add(&lines, kind, "%.*s", (int)length, at);
      at += length + (at[length] == '\n');
    }
  }
  for (size_t i = 0; i < lines.count; i++)
    report_line(file, chosen, count, kind, lines.items[i].message, notes);
  if (lines.count > MOST_NOTES)
    notes_add(notes, kind, "%s: there may be more to say of later samples; read them one at a time",
              file->path);
  notes_free(&lines);
}

bool psd_accept(const PsdFile *file, const size_t *chosen, size_t count, Notes *notes,
                Error *error) {
  size_t empty = 0;
  const char *first_empty = "";
  for (size_t i = 0; i < count; i++) {
    const PsdSample *sample = &file->samples[chosen[i]];
    if (sample->fault && file->count == 1) return fail_input(error, "%s", sample->fault);
    if (sample->fault)
      return fail_input(error, "%s (sample %zu, '%s'; %s chooses another)", sample->fault,
                        chosen[i] + 1, sample->name, option_name("sample").text);
    if (sample->count == 0 && !empty++) first_empty = sample->name;
  }
  if (empty == count)
    return fail_input(error, "%s: the sample '%s' holds no material", file->path, first_empty);
  report(file, chosen, count, NOTE_INFO, notes);
  report(file, chosen, count, NOTE_WARNING, notes);
  if (empty)
    notes_add(notes, NOTE_WARNING, "%s: the sample '%s'%s holds no material", file->path,
              first_empty, empty > 1 ? ", like others," : "");
  return true;
}
