/* The arrays of results.zarr, and their names. */
#pragma once
#include "store/manifest.h"

/* Their order is part of the format: receipts list checksums in it. */
typedef enum {
  ARRAY_STATUS,
  ARRAY_REMARKS,
  ARRAY_PARAMETER,
  ARRAY_OUTPUT,
  ARRAY_DISTRIBUTION,
  ARRAY_MARGINAL
} ArrayKind;

/* What an instance that is not solved has for a status and for remarks. */
enum { NOT_SOLVED = 255 };

typedef struct {
  ArrayKind kind;
  size_t index;             /* of the column, the output or the marginal */
  const char *name;         /* of its folder */
  const char *title, *unit; /* as the user gave them */
  size_t dimension_count;
  size_t items, item_size; /* of one instance */
} Array;

/* The names of the arrays that describe a marginal's bins. */
typedef struct {
  const char *centre, *lower_edge, *upper_edge;
} BinNames;

/* It does not change once made, so threads may share it. */
typedef struct {
  const Manifest *manifest;
  const char *root;
  Array *arrays; /* those with the dimension `instance` */
  size_t array_count;
  /* The names of the other arrays, which describe the distributions; NULL where there is none. */
  const char *population, *axes[MAX_AXES], *lower_edge, *upper_edge, *diameter;
  BinNames *bins;     /* [marginal] */
  const char **names; /* of all arrays */
  size_t name_count;
  Arena arena;
} Layout;

/* The manifest must outlive the layout. */
Layout *layout_create(const Manifest *manifest, const char *root);
void layout_free(Layout *layout);

/* The middles of a marginal's bins: geometric if the edges are. Release it. */
double *marginal_centres(const Marginal *marginal);
