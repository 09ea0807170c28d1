/* The mechanisms on a tensor grid. A class that was pruned is never reached, so whatever would go
 * to it is left out. */
#pragma once
#include "model/grid/tensor_grid.h"
#include "model/mechanisms/mechanisms.h"

typedef struct PairList PairList;
typedef struct Kinds Kinds;
typedef struct Neighbours Neighbours;
typedef struct SizeOrder SizeOrder;

/* What compartments share, each made when it is first needed. */
struct TensorTables {
  PairList *pairs;
  Kinds *kinds[2 << MAX_AXES];         /* by the fields that a kernel uses */
  Neighbours *neighbours[MAX_AXES][2]; /* below and above */
  SizeOrder *sizes;
  ExprList shapes; /* of starts and feeds, which pruning must leave whole even if none is used */
};

/* model/mechanisms/tensor.c */
void bind_tensor_grid(Lowering *lowering);
/* Sums the amounts over the bins of problem/size_bins.h, and gives the bins' edges. */
Expr amounts_by_size(Lowering *lowering, Expr amounts, Expr *edges);
/* The amounts in all cells, pruned or not. */
Expr amounts_in_cells(Lowering *lowering, Expr amounts);
/* 1 for the classes at an axis's last pivot, else 0. */
Expr upper_face(Lowering *lowering, size_t axis);
/* The cells that the system's particles can reach; NULL if that is most of them. Release with
 * release(). */
bool *reachable_cells(Lowering *lowering);

/* model/mechanisms/tensor_start.c: each class's share of the volume. A distribution that has no
 * composition takes that of the amounts `like`. */
Expr tensor_shares(Scope *scope, const Distribution *distribution, Expr like, Expr *overflow);

/* model/mechanisms/tensor_aggregation.c and model/mechanisms/tensor_convolution.c */
Expr aggregation_by_pairs(Scope *scope, size_t compartment);
Expr aggregation_by_convolution(Scope *scope, size_t compartment);

/* model/mechanisms/tensor_breakage.c */
void share_along_rays(Scope *scope, Fragmentation *result);

/* Particles that change along the axes. The two transfers serve the implicit step; `rising` counts
 * the classes from the last, so that it is triangular like the other. */
typedef struct {
  Expr arriving, loss;
  Transfer sinking, rising;
  Expr unlikely; /* the rate of change by directions that the implicit step takes explicitly */
} Motion;

/* model/mechanisms/tensor_motion.c */
Motion motion_of(Scope *scope, size_t compartment);
