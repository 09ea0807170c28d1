#include "psd/view.h"

const TableCell *view_cell(const TableView *view, size_t row, size_t column) {
  static const TableRow blank;
  size_t across = view->transposed ? row : column, down = view->transposed ? column : row;
  return row_cell(down < view->table->count ? &view->table->rows[down] : &blank, across);
}

size_t view_line(const TableView *view, size_t row, size_t column) {
  size_t down = view->transposed ? column : row;
  return down < view->table->count ? view->table->rows[down].line : 0;
}

SizeLabel view_label(const TableView *view, size_t row, size_t column) {
  SizeLabel label = label_parse(view_cell(view, row, column), view->table->decimal_comma);
  label.line = view_line(view, row, column);
  return label;
}

Amount view_amount(const TableView *view, size_t row, size_t column) {
  const TableCell *cell = view_cell(view, row, column);
  return (Amount){cell_quantity(cell, view->table->decimal_comma), cell->text,
                  view_line(view, row, column)};
}

size_t view_filled(const TableView *view, size_t row) {
  enum { WIDEST_SEARCH = 64 };
  size_t filled = 0;
  for (size_t c = 0; c < view->columns && c < WIDEST_SEARCH && filled < 2; c++)
    filled += *view_cell(view, row, c)->text != '\0';
  return filled;
}
