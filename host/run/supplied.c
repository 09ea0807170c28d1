#include "run/supplied.h"

size_t supplied_column(Supplied supplied, size_t parameter) {
  size_t column = 0;
  while (column < supplied.columns && supplied.parameters[column] != parameter) column++;
  return column;
}

void supplied_rows(Supplied supplied, const Problem *problem, size_t first, size_t count,
                   double *rows) {
  size_t width = problem->varied_count;
  for (size_t column = 0; column < width; column++) {
    size_t parameter = problem->varied[column], given = supplied_column(supplied, parameter);
    bool is_given = given < supplied.columns;
    const double *from = is_given ? supplied.values + first * supplied.columns + given
                                  : &problem->parameters[parameter].nominal;
    size_t stride = is_given ? supplied.columns : 0;
    for (size_t row = 0; row < count; row++) rows[row * width + column] = from[row * stride];
  }
}
