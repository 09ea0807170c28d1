/* Tables of percentiles alone: a row of d10, d50 and d90 for each sample. */
#include "psd/view.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { LAST_HEADER_ROW = 100, MOST_PERCENTILES = 99 };

static size_t percentile_columns(const TableView *view, size_t row, size_t *columns) {
  size_t count = 0;
  for (size_t c = 0; c < view->columns && count < MOST_PERCENTILES; c++) {
    const TableCell *cell = view_cell(view, row, c);
    if (*cell->text && isnan(cell->number) && !isnan(percentile_named(cell->text)))
      columns[count++] = c;
  }
  return count;
}

static SizeBlock labelled_block(const TableView *view, size_t row, const size_t *columns,
                                size_t count) {
  SizeBlock block = {
      .count = count, .left_out = "", .in_rows = !view->transposed, .percentiles = true};
  block.header = view_cell(view, row, columns[0])->text;
  block.labels = arena_allocate(view->arena, count, sizeof *block.labels);
  for (size_t i = 0; i < count; i++) {
    const char *text = view_cell(view, row, columns[i])->text;
    Words words = words_read(text);
    if (words.metres == 0)
      words.metres = words_read(view_cell(view, row + 1, columns[i])->text).metres;
    block.labels[i] = (SizeLabel){LABEL_SIZE,
                                  BOUND_NONE,
                                  percentile_named(text),
                                  .metres = words.metres,
                                  .text = text,
                                  .line = view_line(view, row, columns[i])};
    if (block.words.metres == 0) block.words.metres = words.metres;
    block.context |= words.says & SAYS_NUMBER;
    if (fold(text).text[1] == 'n') block.context |= SAYS_NUMBER;
  }
  return block;
}

typedef struct {
  size_t name, time;
  double time_unit;
} KeyColumns;

static KeyColumns keys_of(const TableView *view, size_t header, size_t first_percentile) {
  KeyColumns keys = {first_percentile > 0 ? first_percentile - 1 : SIZE_MAX, SIZE_MAX, 0};
  for (size_t c = view->columns; c-- > 0;) {
    Words words = words_read(view_cell(view, header, c)->text);
    if (c < first_percentile && words.known + words.unknown > 0) keys.name = c;
    if (c == keys.name && (words.says & SAYS_OTHER)) keys.name = SIZE_MAX;
    if (!words.unknown && !(words.says & SAYS_OTHER) &&
        (words.says & SAYS_TIME || words.seconds > 0)) {
      keys.time = c;
      keys.time_unit = words.seconds;
    }
  }
  if (keys.name == SIZE_MAX) keys.name = keys.time;
  for (size_t c = view->columns; c-- > 0;)
    if (words_read(view_cell(view, header, c)->text).says == SAYS_SAMPLE) keys.name = c;
  return keys;
}

static void add_samples(const TableView *view, size_t header, const size_t *columns,
                        SizeBlock *block) {
  KeyColumns keys = keys_of(view, header, columns[0]);
  for (size_t row = header + 1; row < view->rows; row++) {
    Amount amounts[MOST_PERCENTILES];
    size_t numbers = 0;
    for (size_t i = 0; i < block->count; i++) {
      amounts[i] = view_amount(view, row, columns[i]);
      if (!isnan(amounts[i].value)) numbers++;
    }
    if (numbers == 0) continue;
    Trace trace = {.header = "", .name = view_cell(view, row, keys.name)->text, .time = NAN};
    trace_set_time(&trace, view, view_cell(view, row, keys.time)->text, keys.time_unit);
    trace.amounts = arena_adopt(view->arena, duplicate(amounts, block->count, sizeof *amounts));
    APPEND(block->traces, block->trace_count, trace);
  }
  arena_adopt(view->arena, block->traces);
}

SizeLayout layout_of_percentiles(const TableView *view) {
  SizeLayout layout = {0};
  for (size_t row = 0; row < view->rows && row < LAST_HEADER_ROW && !layout.count; row++) {
    size_t columns[MOST_PERCENTILES], count = percentile_columns(view, row, columns);
    if (count < 2 || !strcmp(view_cell(view, row, columns[0])->text,
                             view_cell(view, row, columns[count - 1])->text))
      continue;
    SizeBlock block = labelled_block(view, row, columns, count);
    add_samples(view, row, columns, &block);
    if (block.trace_count) APPEND(layout.blocks, layout.count, block);
  }
  return layout;
}
