/* Takes a run's sizes and amounts out of the table. */
#include "base/text.h"
#include "psd/view.h"
#include "table/numbers.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_LIST = 300 };

/* Two columns of edges need not agree everywhere: some are rounded or mistyped. */
static const double LEAST_SHARED_EDGES = 0.75;

typedef struct {
  const TableView *view;
  const SizeRun *run;
  TableTitle title;
  const size_t *rows;
  size_t count;
  size_t last_sample; /* the first row of the run's last sample */
} BlockSource;

/* Some reports put each amount on a line of its own, between its two edges. */
static bool is_between_edges(const BlockSource *source, size_t row) {
  const SizeRun *run = source->run;
  if (row + 1 >= run->bottom || row == run->top || run->column + 1 >= run->right) return false;
  return !*view_cell(source->view, row, run->column)->text &&
         !*view_cell(source->view, row - 1, run->column + 1)->text &&
         view_label(source->view, row - 1, run->column).kind == LABEL_SIZE;
}

static Amount amount_at(const BlockSource *source, size_t row, size_t column) {
  Amount amount = view_amount(source->view, row, column);
  if (*amount.text || !is_between_edges(source, row + 1)) return amount;
  return view_amount(source->view, row + 1, column);
}

/* Without blank rows, comments and repeats of the header. */
static size_t *rows_of(const BlockSource *source, size_t *count) {
  const SizeRun *run = source->run;
  size_t *rows = allocate(run->bottom - run->top, sizeof *rows);
  for (size_t row = run->top; row < run->bottom; row++) {
    bool wanted = run_label(source->view, run, row).kind != LABEL_UNKNOWN;
    const char *text = view_cell(source->view, row, run->column)->text;
    bool header = run->header_bottom > 0 && *text &&
                  !strcmp(text, view_cell(source->view, run->header_bottom - 1, run->column)->text);
    for (size_t c = run->left; !wanted && !header && c < run->right; c++)
      wanted = !isnan(view_amount(source->view, row, c).value) && !is_between_edges(source, row);
    if (wanted) rows[(*count)++] = row;
  }
  return rows;
}

/* Whether a column holds the other edge of each class: the same sizes, one row on or back. */
static bool is_other_edge(const BlockSource *source, const SizeBlock *block, size_t column) {
  size_t ahead = 0, behind = 0, pairs = 0;
  for (size_t i = 1; i < block->count; i++) {
    if (block->labels[i - 1].kind != LABEL_SIZE || block->labels[i].kind != LABEL_SIZE) continue;
    pairs++;
    ahead += view_label(source->view, source->rows[i - 1], column).value == block->labels[i].value;
    behind += view_label(source->view, source->rows[i], column).value == block->labels[i - 1].value;
  }
  int own = source->run->words.says & SAYS_ANY_EDGE;
  int other = words_read(header_text(source->view, source->run, column)).says;
  if (other & SAYS_ANY_AMOUNT & ~(SAYS_PASSING | SAYS_OVERSIZE | SAYS_RETAINED)) return false;
  if (own && (own | (other & SAYS_ANY_EDGE)) == (SAYS_LOWER | SAYS_UPPER) &&
      own != (SAYS_LOWER | SAYS_UPPER))
    return true;
  return pairs >= 2 &&
         (double)(ahead > behind ? ahead : behind) > LEAST_SHARED_EDGES * (double)pairs;
}

static void join_edges(const BlockSource *source, SizeBlock *block, size_t column) {
  size_t middle = block->count / 2;
  bool own_is_lower =
      block->labels[middle].value < view_label(source->view, source->rows[middle], column).value;
  if (source->run->words.says & SAYS_MESH) own_is_lower = !own_is_lower;
  for (size_t i = 0; i < block->count; i++) {
    SizeLabel *label = &block->labels[i], other = view_label(source->view, source->rows[i], column);
    if (label->kind == LABEL_SIZE && other.kind == LABEL_SIZE) {
      label->bound = BOUND_RANGE;
      label->other = other.value;
    } else if (label->kind == LABEL_SIZE && label->bound == BOUND_NONE) {
      label->bound = own_is_lower ? BOUND_ABOVE : BOUND_BELOW;
    } else if (label->kind == LABEL_UNKNOWN && other.kind == LABEL_SIZE) {
      *label = other;
      const char *sign = view_cell(source->view, source->rows[i], column - 1)->text;
      label->bound = own_is_lower && *sign != '>' ? BOUND_BELOW : BOUND_ABOVE;
    }
  }
}

static size_t join_other_edge(const BlockSource *source, SizeBlock *block) {
  static const int offsets[] = {1, -1, 2, -2};
  for (size_t i = 0; i < COUNT_OF(offsets); i++) {
    size_t column = source->run->column + (size_t)offsets[i];
    if (column >= source->view->columns || !is_other_edge(source, block, column)) continue;
    join_edges(source, block, column);
    if (block->words.metres == 0)
      block->words.metres = words_read(header_text(source->view, source->run, column)).metres;
    return column;
  }
  return SIZE_MAX;
}

typedef struct {
  size_t numbers, texts, counting, ups, downs;
  bool constant;
} CellCounts;

static CellCounts tally_of(const BlockSource *source, const SizeBlock *block,
                           const Amount *amounts) {
  CellCounts tally = {.constant =
                          *amounts[0].text && (!source->view->transposed || *amounts[1].text)};
  for (size_t i = 0; i < source->count; i++) {
    if (block->labels[i].kind != LABEL_SIZE) continue;
    if (!isnan(amounts[i].value))
      tally.numbers++;
    else if (!text_is_blank(amounts[i].text) && !text_is_missing(amounts[i].text))
      tally.texts++;
    tally.constant &= !*amounts[i].text || !strcmp(amounts[i].text, amounts[0].text);
    if (i == 0) continue;
    tally.counting += amounts[i].value == amounts[i - 1].value + 1;
    tally.ups += amounts[i].value > amounts[i - 1].value;
    tally.downs += amounts[i].value < amounts[i - 1].value;
  }
  return tally;
}

static bool holds_amounts(const SizeBlock *block, const Trace *trace, CellCounts tally,
                          bool in_series) {
  Words words = words_read(trace->header);
  bool amount_words = (words.says & SAYS_ANY_AMOUNT) != 0;
  if (words.role == ROLE_TARE || words.role == ROLE_GROSS) return true;
  if ((words.says & SAYS_OTHER) || !isnan(percentile_named(trace->header))) return false;
  Words name = words_read(trace->name);
  if (name.says == SAYS_TOTAL && !name.unknown && block->trace_count > 0) return false;
  if (tally.counting + 1 == tally.numbers && tally.numbers > 2 && !amount_words) return false;
  bool size_words = (words.says & (SAYS_ANY_SIZE | SAYS_INDEX)) || words.metres > 0;
  /* "Screen 2 mm" names a sample, as does a D that follows a C. */
  const char *before = block->trace_count ? block->traces[block->trace_count - 1].header : "";
  if (in_series || (strlen(before) == 1 && strlen(trace->header) == 1)) size_words = false;
  if (label_parse(&(TableCell){trace->header, NAN}, false).kind == LABEL_SIZE) size_words = false;
  bool ordered = tally.ups + 1 == tally.numbers || tally.downs + 1 == tally.numbers;
  return amount_words || !size_words || !ordered || trace_is_normalised(block, trace);
}

/* A column that is the same all the way down tells which sample this is. */
static void read_key(const BlockSource *source, const Trace *key, size_t column, Trace *sample) {
  const char *text = key->amounts[0].text;
  const SizeRun *run = source->run;
  bool leads = column < run->column;
  bool varies = *view_cell(source->view, source->last_sample, column)->text &&
                strcmp(view_cell(source->view, run->top, column)->text,
                       view_cell(source->view, source->last_sample, column)->text) != 0;
  Words header = words_read(key->header);
  bool is_time = (header.says & SAYS_TIME) || header.seconds > 0;
  if (is_time)
    trace_set_time(sample, source->view, text, header.seconds);
  else if (isnan(sample->time))
    trace_set_time(sample, source->view, text, NAN);
  Words words = words_read(text);
  if (!is_time && !(header.says & SAYS_SAMPLE) && !(varies && words.unknown) &&
      (!leads || !isnan(key->amounts[0].value) || !words.unknown)) {
    sample->says |= words.says & SAYS_ANY_AMOUNT;
    return;
  }
  sample->name = arena_adopt(source->view->arena, format_string("%.200s%s%s", sample->name,
                                                                *sample->name ? " " : "", text));
}

static void apply_key(const BlockSource *source, SizeBlock *block, const Trace *key) {
  const Trace *only = &source->title.only;
  for (size_t t = 0; t < block->trace_count; t++) {
    Trace *trace = &block->traces[t];
    if (*key->name && (block->trace_count == 1 || !*trace->name))
      trace->name = key->name;
    else if (*key->name)
      trace->name =
          arena_adopt(source->view->arena, format_string("%s %s", key->name, trace->name));
    if (!isnan(key->time)) {
      trace->time = key->time;
      trace->time_unit_assumed = key->time_unit_assumed;
    }
    if (!(trace->says & SAYS_ANY_AMOUNT)) trace->says |= key->says;
    bool alone = block->trace_count == 1 || !*trace->name;
    if (alone && !*key->name && *only->name && !block->in_rows) trace->name = only->name;
    if (alone && isnan(trace->time)) {
      trace->time = only->time;
      trace->time_unit_assumed = only->time_unit_assumed;
    }
    if (alone) trace->stated_mass = only->stated_mass;
    if (alone && isnan(trace->stated_median)) trace->stated_median = only->stated_median;
  }
}

static void leave_out(Text *list, const char *header) {
  if (list->length < LONGEST_LIST && *header)
    text_printf(list, "%s'%s'", list->length ? ", " : "", header);
}

/* Such as the "min" and "max" of a specification. */
static bool is_limit(const Trace *trace) {
  Words words = words_read(trace->header);
  return (words.says & (SAYS_LOWER | SAYS_UPPER)) && !words.unknown;
}

static void drop_bystanders(SizeBlock *block, Text *left_out) {
  bool plain_amounts = false;
  for (size_t t = 0; t < block->trace_count; t++)
    plain_amounts |= (block->traces[t].says & SAYS_ANY_AMOUNT) && !is_limit(&block->traces[t]);
  size_t kept = 0;
  for (size_t t = 0; t < block->trace_count; t++) {
    const Trace *trace = &block->traces[t];
    if ((trace->says & SAYS_OTHER) || (plain_amounts && is_limit(trace)))
      leave_out(left_out, trace->header);
    else
      block->traces[kept++] = *trace;
  }
  block->trace_count = kept;
}

static void add_traces(const BlockSource *source, SizeBlock *block, size_t other_edge) {
  const SizeRun *run = source->run;
  Arena *arena = source->view->arena;
  Trace key = {.name = "", .time = NAN};
  Text left_out = {0};
  for (size_t column = run->left; column < run->right; column++) {
    if (column == run->column || column == other_edge) continue;
    Amount *amounts = allocate(source->count, sizeof *amounts);
    for (size_t i = 0; i < source->count; i++)
      amounts[i] = amount_at(source, source->rows[i], column);
    CellCounts tally = tally_of(source, block, amounts);
    if (!tally.constant && (tally.numbers == 0 || tally.texts > tally.numbers)) {
      if (tally.numbers || column > run->column)
        leave_out(&left_out, header_text(source->view, run, column));
      release(amounts);
      continue;
    }
    Trace trace = trace_describe(source->view, run, &source->title, column);
    trace.amounts = arena_adopt(arena, amounts);
    /* A merged header also heads the named samples to its right. */
    if (!*trace.header && *trace.name && block->trace_count)
      trace.says |= block->traces[block->trace_count - 1].says;
    bool is_key = tally.constant && (tally.numbers == 0 || column < run->column ||
                                     (trace.says & SAYS_TIME && isnan(trace.time)));
    Words cell = is_key ? words_read(amounts[0].text) : (Words){0};
    if (cell.known == 1 && !cell.unknown && cell.metres > 0)
      block->words.metres = cell.metres;
    else if (is_key)
      read_key(source, &trace, column, &key);
    else if (holds_amounts(block, &trace, tally, header_is_in_series(source->view, run, column)))
      APPEND(block->traces, block->trace_count, trace);
    else
      leave_out(&left_out, trace.header);
  }
  weighings_subtract(block, arena);
  drop_bystanders(block, &left_out);
  arena_adopt(arena, block->traces);
  block->left_out = left_out.data ? arena_adopt(arena, left_out.data) : "";
  apply_key(source, block, &key);
}

static void add_block(SizeLayout *layout, const BlockSource *source) {
  const TableView *view = source->view;
  const SizeRun *run = source->run;
  SizeBlock block = {.count = source->count,
                     .header = header_text(view, run, run->column),
                     .words = run->words,
                     .context = source->title.says | (run->words.says & SAYS_ANY_AMOUNT),
                     .in_rows = view->transposed};
  block.labels = arena_allocate(view->arena, block.count, sizeof *block.labels);
  for (size_t i = 0; i < block.count; i++) block.labels[i] = run_label(view, run, source->rows[i]);
  block.context |= block.labels[block.count / 2].basis;
  add_traces(source, &block, join_other_edge(source, &block));

  if (block.words.metres == 0) block.words.metres = source->title.metres;
  if (block.trace_count) APPEND(layout->blocks, layout->count, block);
}

void blocks_add(SizeLayout *layout, const TableView *view, const SizeRun *run) {
  BlockSource source = {.view = view, .run = run, .title = title_read(view, run)};
  size_t count = 0, *rows = rows_of(&source, &count), *lengths = allocate(count, sizeof *lengths);
  source.rows = rows;
  size_t samples = count < 2 ? 0 : rows_group_by_sample(view, run, rows, count, lengths);
  if (samples) source.last_sample = rows[count - lengths[samples - 1]];
  for (size_t i = 0; i < samples; source.rows += lengths[i++]) {
    source.count = lengths[i];
    add_block(layout, &source);
  }
  release(lengths);
  release(rows);
}
