#include "psd/view.h"

const Cell *view_cell(const View *view, size_t row, size_t column) {
  static const Row blank;
  size_t across = view->transposed ? row : column, down = view->transposed ? column : row;
  return row_cell(down < view->table->count ? &view->table->rows[down] : &blank, across);
}

size_t view_line(const View *view, size_t row, size_t column) {
  size_t down = view->transposed ? column : row;
  return down < view->table->count ? view->table->rows[down].line : 0;
}

Label view_label(const View *view, size_t row, size_t column) {
  Label label = label_parse(view_cell(view, row, column), view->table->decimal_comma);
  label.line = view_line(view, row, column);
  return label;
}

Amount view_amount(const View *view, size_t row, size_t column) {
  const Cell *cell = view_cell(view, row, column);
  return (Amount){cell_quantity(cell, view->table->decimal_comma), cell->text,
                  view_line(view, row, column)};
}

size_t view_filled(const View *view, size_t row) {
  enum { WIDEST_SEARCH = 64 };
  size_t filled = 0;
  for (size_t c = 0; c < view->columns && c < WIDEST_SEARCH && filled < 2; c++)
    filled += *view_cell(view, row, c)->text != '\0';
  return filled;
}
