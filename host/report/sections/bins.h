/* Stored distributions, summed along one property of the particles. */
#pragma once
#include "report/excerpt.h"

/* A way of sorting the classes into bins. */
typedef struct {
  const char *name, *unit;
  size_t count;
  const double *centres, *edges; /* the edges may be NULL */
  const int32_t *bin_of;         /* [class] */
} Bins;

/* The first and the last bin that are worth showing; first > last while there is none. */
typedef struct {
  size_t first, last;
} Occupied;

const DistributionShape *shape_of(const Page *page);
/* "volume", or "mass" for a model that counts kilograms. */
const char *amount_of(const Page *page);
/* Adds the population's name to a title, if there are several. */
Label subject_of(const Page *page, size_t population, const char *what);

Bins bins_of_axis(const DistributionShape *shape, size_t index, Arena *arena);
Bins bins_of_marginal(const Marginal *marginal, Arena *arena);
/* A scale with a cell for each occupied bin. Sets *edges to the cells', in scratch memory. */
Scale bins_scale(Page *page, const Bins *bins, Occupied occupied, const double **edges);

/* [instance][bin]: percentages of the volume; NaN for an instance that is empty or failed. */
double *shares_in(Page *page, Excerpt some, size_t population, size_t time, const Bins *bins);
/* Widens the range to the bins with a visible share, and one more at each end. */
void occupy(Occupied *occupied, const double *shares, size_t count);

/* Maps of the last time: by two properties, and by one property in every population. */
void plot_joint(Page *page, size_t population, const Bins *across, const Bins *up);
void plot_populations(Page *page, const Bins *bins);
