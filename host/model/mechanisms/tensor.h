/* A tensor grid as the laws and the outputs see it. A class that was pruned is never reached, so
 * the mechanisms leave out whatever would go to it. */
#pragma once
#include "model/lowering/discretisation.h"

typedef struct PairList PairList;
typedef struct Kinds Kinds;
typedef struct Neighbours Neighbours;
typedef struct SizeOrder SizeOrder;

/* What the compartments on one grid share, each made when it is first needed. */
typedef struct {
  PairList *pairs;
  Kinds *kinds[2 << MAX_AXES];         /* by the fields that a kernel uses */
  Neighbours *neighbours[MAX_AXES][2]; /* below and above */
  SizeOrder *sizes;
} TensorTables;

static inline TensorTables *tensor_tables(const BoundGrid *bound) { return bound->tables; }

void bind_tensor_grid(Lowering *lowering, BoundGrid *bound);
/* Read from the bins of problem/size_bins.h. */
SizeCurve tensor_curve(Lowering *lowering, const BoundGrid *bound, Expr amounts);
/* 1 for the classes at an axis's last pivot, else 0. */
Expr upper_face(Lowering *lowering, const BoundGrid *bound, size_t axis);
Expr on_fullest_upper_face(Lowering *lowering, const BoundGrid *bound, Expr amounts);
