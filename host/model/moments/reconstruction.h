/* From a high-order grid's amounts back to the distribution that they stand for. */
#pragma once
#include "model/lowering/discretisation.h"

/* Matrices that take the amounts. */
typedef struct {
  Matrix volumes;            /* between each class's edges; they keep the total */
  Matrix shape[SHAPE_TERMS]; /* as in a SizeCurve */
} Reconstruction;

Reconstruction reconstruction_for(Graph *graph, const Grid *grid);
