/* Tables with a row for each sample and size, where key columns name the sample. */
#include "base/text.h"
#include "psd/view.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_KEYS = 4, WIDEST_SEARCH = 16 };

/* Keys that give fewer rows to a sample, on average, are values rather than names. */
enum { LEAST_MEAN_ROWS = 3 };

typedef struct {
  char *key;
  size_t row, first_row; /* the first row with this key */
} KeyedRow;

static int by_key(const void *a, const void *b) {
  const KeyedRow *x = a, *y = b;
  int order = strcmp(x->key, y->key);
  return order ? order : (x->row > y->row) - (x->row < y->row);
}

static int by_first_row(const void *a, const void *b) {
  const KeyedRow *x = a, *y = b;
  return x->first_row != y->first_row ? (x->first_row > y->first_row ? 1 : -1) : by_key(a, b);
}

static bool is_key(const TableView *view, const SizeRun *run, const size_t *rows, size_t column) {
  const char *text = view_cell(view, rows[0], column)->text,
             *next = view_cell(view, rows[1], column)->text;
  if (column == run->column || !*text || unit_alone(text) > 0) return false;
  Words header = words_read(header_text(view, run, column));
  bool names_sample = (header.says & (SAYS_SAMPLE | SAYS_TIME)) && !header.unknown;
  if (header.says & (SAYS_OTHER | SAYS_ANY_SIZE | SAYS_ANY_AMOUNT)) return false;
  bool is_text = isnan(view_amount(view, rows[0], column).value) &&
                 view_label(view, rows[0], column).kind == LABEL_UNKNOWN;
  return names_sample || is_text || (column < run->column && (!*next || !strcmp(next, text)));
}

static KeyedRow *sorted_by_sample(const TableView *view, const SizeRun *run, const size_t *rows,
                                  size_t count) {
  size_t keys[MOST_KEYS], key_count = 0;
  for (size_t c = run->left; c < run->right && c < run->left + WIDEST_SEARCH; c++)
    if (key_count < MOST_KEYS && is_key(view, run, rows, c)) keys[key_count++] = c;
  KeyedRow *keyed = allocate(count, sizeof *keyed);
  const char *texts[MOST_KEYS] = {"", "", "", ""};
  for (size_t i = 0; i < count; i++) {
    for (size_t k = 0; k < key_count; k++)
      if (*view_cell(view, rows[i], keys[k])->text)
        texts[k] = view_cell(view, rows[i], keys[k])->text;
    keyed[i].key =
        format_string("%.200s\t%.200s\t%.200s\t%.200s", texts[0], texts[1], texts[2], texts[3]);
    keyed[i].row = rows[i];
  }
  qsort(keyed, count, sizeof *keyed, by_key);
  for (size_t i = 0; i < count; i++)
    keyed[i].first_row =
        i && !strcmp(keyed[i].key, keyed[i - 1].key) ? keyed[i - 1].first_row : keyed[i].row;
  qsort(keyed, count, sizeof *keyed, by_first_row);
  return keyed;
}

/* Whether the sizes start again, or stand still, as those of one sample do not. */
static bool sizes_restart(const TableView *view, const SizeRun *run, const size_t *rows,
                          size_t count) {
  size_t ups = 0, downs = 0;
  SizeLabel before = run_label(view, run, rows[0]);
  for (size_t i = 1; i < count; i++) {
    SizeLabel label = run_label(view, run, rows[i]);
    if (labels_equal(&label, &before)) return true;
    if (label.metres == before.metres && label.mesh == before.mesh) {
      ups += label.value > before.value;
      downs += label.value < before.value;
    }
    before = label;
  }
  return ups && downs;
}

size_t rows_group_by_sample(const TableView *view, const SizeRun *run, size_t *rows, size_t count,
                            size_t *lengths) {
  lengths[0] = count;
  if (!sizes_restart(view, run, rows, count)) return 1;
  KeyedRow *keyed = sorted_by_sample(view, run, rows, count);
  size_t samples = 0;
  for (size_t i = 0; i < count; i++) {
    if (keyed[i].row == keyed[i].first_row) lengths[samples++] = 0;
    lengths[samples - 1]++;
    release(keyed[i].key);
  }
  bool is_long = LEAST_MEAN_ROWS * samples <= count;
  for (size_t i = 0; i < samples; i++) is_long &= lengths[i] >= 2;
  for (size_t i = 0; is_long && i < count; i++) rows[i] = keyed[i].row;
  release(keyed);
  if (!is_long) lengths[0] = count;
  return is_long ? samples : 1;
}
