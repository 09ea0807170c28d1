/* High-order grids that pbsweep lays out itself. Classes are even in ln(size + offset), so geometric
 * far above the offset and even below it. */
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
