/* High-order grids that pbsweep lays out itself. Classes are even in ln(size + offset), so
 * geometric far above the offset and even below it. */
#pragma once
#include "problem/problem.h"

enum { MOST_MARKS = 32 };

typedef enum {
  MARK_EDGE,   /* a law or a start jumps here */
  MARK_SINGLE, /* a start or a feed has this one size */
  MARK_ZONE,   /* from here to the next mark, a jump's place differs among the instances */
} MarkKind;

typedef struct {
  MarkKind kind;
  double size;
} GridMark;

typedef struct {
  double low, high; /* the grid reaches at least so far */
  double offset, step;
  GridMark marks[MOST_MARKS]; /* by rising size */
  size_t mark_count;
} GridPlan;

/* Whether particles reach another size only by breaking. A distribution is then smooth between the
 * marks, so the grid is put in pieces there and nothing is shared across them. Otherwise a mark
 * only gets an edge, or a pivot. */
bool process_keeps_pieces(const Process *process);

/* The same model on the planned grid. Free it before the original. */
Process *process_on_plan(const Process *process, const GridPlan *plan, Error *error);
