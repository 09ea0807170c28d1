/* The axes of a sweep or a design space, and slices through their combinations. */
#pragma once
#include "report/page.h"

typedef struct {
  const Parameter *parameter;
  const Range *range;
  uint64_t stride; /* between the numbers of neighbouring levels' combinations */
  size_t held;     /* its level in slices along other axes; at first the nearest to nominal */
} LatticeAxis;

typedef struct {
  LatticeAxis *axes; /* those with several levels; release it */
  size_t count;
} Lattice;

Lattice lattice_of(const Page *page);

enum { MOST_LEVELS = 200 };

/* Some of an axis's levels, by rising value and without repeats. */
typedef struct {
  const LatticeAxis *axis; /* NULL stands for no axis, with one level */
  size_t count, levels[MOST_LEVELS];
  double values[MOST_LEVELS];
  double edges[MOST_LEVELS + 1]; /* set by cut_cells */
} Cut;

Cut cut_of(const LatticeAxis *axis, size_t most);
Scale cut_scale(const Cut *cut);
Scale cut_cells(Cut *cut);
/* Where the held level lies on the scale of cut_cells. */
double cut_held_place(const Cut *cut);

/* The numbers of the combinations [row][column], in the page's scratch memory. */
uint64_t *lattice_slice(Page *page, const Lattice *lattice, const Cut *rows, const Cut *columns);

/* For a caption, such as " With density = 1500." Empty if the slice is the whole lattice. */
const char *lattice_held(Page *page, const Lattice *lattice, const Cut *rows, const Cut *columns);
