#include "report/sections/bins.h"

#include <math.h>
#include <string.h>

const DistributionShape *shape_of(const Page *page) { return &page->layout->manifest->shape; }

const char *amount_of(const Page *page) {
  return strcmp(page->layout->manifest->volume_unit, "kg") == 0 ? "mass" : "volume";
}

Bins bins_of_axis(const DistributionShape *shape, size_t index, Arena *arena) {
  const Axis *axis = &shape->grid.axes[index];
  int32_t *bin_of = arena_allocate(arena, shape->grid.class_count, sizeof *bin_of);
  size_t stride = 1;
  for (size_t later = index + 1; later < shape->grid.axis_count; later++)
    stride *= shape->grid.axes[later].count;
  for (size_t i = 0; i < shape->grid.class_count; i++)
    bin_of[i] = (int32_t)(i / stride % axis->count);
  return (Bins){axis->edges ? "size" : axis->name,
                axis->unit,
                axis->count,
                axis->pivots,
                axis->edges,
                bin_of};
}

Bins bins_of_marginal(const Marginal *marginal, Arena *arena) {
  return (Bins){marginal->name,  marginal->unit,
                marginal->count, arena_adopt(arena, marginal_centres(marginal)),
                marginal->edges, marginal->bin_of};
}

double *shares_in(Page *page, Excerpt some, size_t population, size_t time, const Bins *bins) {
  size_t classes = shape_of(page)->grid.class_count;
  const double *volumes = excerpt_distribution(page, some, population, time);
  double *shares = page_numbers(page, some.count * bins->count);
  for (size_t i = 0; i < some.count; i++, volumes += classes) {
    double total = 0, *row = shares + i * bins->count;
    for (size_t k = 0; k < classes; k++) {
      total += volumes[k];
      row[bins->bin_of[k]] += volumes[k];
    }
    for (size_t bin = 0; bin < bins->count; bin++)
      row[bin] = total > 0 ? 100 * fmax(row[bin], 0) / total : NAN;
  }
  return shares;
}

Label subject_of(const Page *page, size_t population, const char *what) {
  const DistributionShape *shape = shape_of(page);
  return shape->population_count > 1 ? label("%s (%s)", what, shape->populations[population])
                                     : label("%s", what);
}

void occupy(Occupied *occupied, const double *shares, size_t count) {
  double least = extent_of(shares, count).high / 400;
  for (size_t bin = 0; bin < count; bin++) {
    if (!(shares[bin] > least)) continue;
    if (bin <= occupied->first) occupied->first = bin ? bin - 1 : 0;
    if (bin >= occupied->last) occupied->last = bin + 1 < count ? bin + 1 : bin;
  }
}

Scale bins_scale(Page *page, const Bins *bins, Occupied occupied, const double **edges) {
  size_t count = occupied.last - occupied.first + 1;
  if (bins->edges) {
    *edges = bins->edges + occupied.first;
    return scale_of(bins->name, bins->unit, extent_of(*edges, count + 1),
                    SCALE_TIGHT | (is_geometric(bins->centres, bins->count) ? SCALE_LOG : 0));
  }
  double *made = page_numbers(page, count + 1);
  *edges = made;
  return scale_of_cells(bins->name, bins->unit, bins->centres + occupied.first, count, made);
}
