/* Ways to fill a row of parameter values, from which the types of design are built. */
#pragma once
#include "sampling/design.h"

/* DesignType.values, for a design whose instances are its `rows`. */
void design_copy_rows(const Design *design, uint64_t first, size_t count, double *values);

/* Of the axes' levels. */
double design_combinations(const Design *design);
/* Sets the axes' columns. The last axis runs fastest. */
void design_set_levels(const Design *design, uint64_t combination, double *row);

/* Whether it has columns, and few enough for two rows to be drawn from one point of the sequence.
 */
bool design_can_be_drawn(const Design *design);
/* Draws every column that is not an axis, from the sequence's dimensions `dimension` onwards. */
void design_draw(const Design *design, uint64_t sample, size_t dimension, double *row);
/* The same for `count` samples in a row, at a fraction of the cost. */
void design_draw_rows(const Design *design, uint64_t first, size_t count, size_t dimension,
                      double *all_rows);
/* Turns independent shares between 0 and 1 into values, in the columns that are not axes. */
void design_apply_ranges(const Design *design, double *row);
