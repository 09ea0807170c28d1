/* How the mechanisms and readings are put on one kind of grid. General code asks this table, and
 * never the grid's kind. */
#pragma once
#include "model/lowering/bound_grid.h"
#include "model/lowering/scope.h"
#include "model/lowering/transfer.h"

/* Where the volume of each parent goes: one for each fragment law, in a list. */
struct Fragmentation {
  Fragmentation *next;
  BreakageMode mode;
  const Pattern *pattern;
  Expr entries;
  Expr gain, loss; /* per unit of the breakage rate */
};

/* Particles that change along the axes. The two transfers serve the implicit step; `rising` counts
 * the classes from the last, so that it is triangular like the other. */
typedef struct {
  Expr arriving, loss;
  Transfer sinking, rising;
  Expr unlikely; /* the rate of change by directions that the implicit step takes explicitly */
} Motion;

enum { SHAPE_TERMS = 5 };

/* A population's volume by size, as all readings see it. */
typedef struct {
  Expr volumes; /* in each bin; on a high-order grid, never negative */
  size_t count;
  const double *edges; /* [count + 1] diameters */
  double offset;       /* within a bin, position is measured in ln(diameter + offset) */
  /* The density within each bin, up to a factor, as the Bernstein coefficients of a polynomial in
   * that position. A negative one counts as 0. If absent, or all 0 in a bin, the density is even.
   */
  Expr shape[SHAPE_TERMS];
} SizeCurve;

struct Discretisation {
  bool (*suits)(const Grid *grid);
  /* Adds its tables, and the fields and edges that laws can see, to a grid with pivots. */
  void (*bind)(Lowering *lowering, BoundGrid *bound);

  /* Each class's share of a start's or a feed's volume; `overflow` gains the share above the grid.
   * A distribution that has no composition takes that of the amounts `like`. */
  Expr (*shares)(Scope *scope, const BoundGrid *bound, const Distribution *distribution, Expr like,
                 Expr *overflow);
  /* Completes a fragmentation whose mode is set. */
  void (*share_fragments)(Scope *scope, const BoundGrid *bound, Fragmentation *result);
  /* The rate of change of volume in each class, for a compartment that has the law. `growth` and
   * `motion` are NULL where the grid has no such law. */
  Expr (*aggregation)(Scope *scope, size_t compartment);
  Expr (*growth)(Scope *scope, size_t compartment);
  Motion (*motion)(Scope *scope, size_t compartment);
  /* The volume that each class gains per particle born. */
  Expr (*nuclei)(Scope *scope, size_t compartment);
  /* A rate of breakage or outflow, as the share per second that each class loses. If this is NULL
   * or gives NO_EXPR, the law's values at the pivots serve. */
  Expr (*rate_in_classes)(Scope *scope, size_t population, Law law);

  /* The sum of a law over the particles, with the same default. */
  Expr (*integral)(Scope *scope, size_t population, Law law, Expr amounts);
  /* Read it through size_curve.h. A high-order grid's bins must be its classes. */
  SizeCurve (*curve)(Lowering *lowering, const BoundGrid *bound, Expr amounts);
  /* The volume that the grid's upper end holds back. */
  Expr (*volume_at_top)(Lowering *lowering, const BoundGrid *bound, Expr amounts);

  /* Whether cells that no particle reaches may be left out; NULL if never. */
  bool (*may_prune)(const Grid *grid, bool aggregates);
  bool has_stiff_empty_classes; /* which should limit no step while they stay empty */
  const char *advice_on_memory; /* for tables past their limit; may be NULL */
};
