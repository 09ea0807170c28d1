/* Which instances a study solves. A design is plain data, and an instance's values depend on its
 * number alone, so any thread or process may ask for any instances in any order. */
#pragma once
#include "base/memory.h"
#include "sampling/range.h"

#include <jansson.h>
#include <stdint.h>

typedef struct DesignType DesignType;

typedef struct {
  const DesignType *type;
  size_t columns;      /* the problem's varied_count */
  const Range *ranges; /* [column] */
  uint64_t samples;    /* groups of instances: points, base rows, trajectories or listed rows */
  uint64_t seed;
  bool scores_distribution; /* "distribution" is among the outputs */
  const double *rows;       /* [sample][column], if the type has rows */
  /* If not NULL, the normal and lognormal columns are correlated: [column][column], the lower
   * Cholesky factor of their correlation matrix. */
  const double *mixing;
  const void *settings; /* the type's own */
} Design;

/* What a design may refer to. */
typedef struct {
  size_t columns, outputs, times;
} DesignBounds;

/* As much of a method (methods/method.h) as it takes to read, solve and store a study. */
struct DesignType {
  const char *name;         /* in run.json, and the `kind` that the Lua constructor returns */
  const char *const *files; /* its own in the results' folder, ending with NULL; or NULL */

  /* Instances per sample; 1 if this is NULL. */
  double (*group_size)(const Design *design);
  /* Fills values[count][columns]. */
  void (*values)(const Design *design, uint64_t first, size_t count, double *values);

  bool extends;              /* with more `samples`, it begins with the same instances */
  const char *why_fixed;     /* for a study that asks for more all the same; may be NULL */
  bool has_rows;             /* see Design.rows */
  bool has_axes;             /* its ranges of listed values keep their `levels` */
  bool scores_distributions; /* it allows Design.scores_distribution */
  bool is_search_result;     /* so a stored design differs from the one that the study gives */

  /* Its own members of the design's JSON, which comes from Lua or from a run.json that may be
   * damaged. Reading gives NULL for a fault. Both are NULL if it has none. */
  const void *(*read_settings)(const json_t *json, DesignBounds bounds, Arena *arena);
  void (*write_settings)(const void *settings, json_t *json);
  /* Whether the other functions can take this design; NULL if they can take any. */
  bool (*is_valid)(const Design *design);
};

typedef struct {
  const DesignType *const *items;
  size_t count;
} DesignTypes;

/* NULL if there is none. */
const DesignType *design_type_named(const DesignTypes *types, const char *name);

/* As a double it cannot overflow, for checking against the limit. */
double design_size(const Design *design);
uint64_t design_instances(const Design *design);

/* How many neighbouring instances belong together: a base row, a trajectory, a grid of settings. */
uint64_t design_group_size(const Design *design);

/* Fills values[count][columns]. */
void design_values(const Design *design, uint64_t first, size_t count, double *values);
