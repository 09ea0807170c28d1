/* Turning a process into a system: what the mechanisms share. Particles are held as the volume in
 * each class, so every mechanism gives volume per second. */
#pragma once
#include "expr/walk.h"
#include "model/lowering/process.h"
#include "model/lowering/symbol.h"
#include "model/system/system.h"

/* Particles of a whole list of classes at once: each field is a vector. */
typedef struct {
  Expr fields[FIELD_FIRST_AXIS + MAX_AXES];
} Particles;

/* A law's result that must not fall below zero. */
typedef struct {
  Expr values;
  Expr weight; /* of a shortfall that comes and goes with the state: makes it a share per second */
  const char *label, *fault;
  const int32_t *classes, *partners; /* of each element; NULL for its own index, and for none */
  bool nominal_only, instances_only; /* where it is checked; by default in both */
} Rule;

typedef struct Collisions Collisions;
typedef struct Fragmentation Fragmentation;
typedef struct TensorTables TensorTables;

typedef struct {
  const Problem *problem;
  const Process *process;
  const Grid *grid;
  System *system;
  Graph *graph;
  Notes *notes;
  Error *error;
  bool failed; /* `error` is set; building may go on, but its result is void */

  Particles pivots, edges;
  Expr per_volume; /* particles in a unit of volume of each class */
  Expr *parameters;
  Rule *rules;
  size_t rule_count;
  bool counts_particles; /* something weighs the small classes more than their volume does */
  double slack;
  Expr clock;       /* held: just after the last event; made when first needed */
  ExprList changes; /* times at which a law jumps or bends */
  ExprList switches;
  Expr replaced_start;                  /* the model's own, where the study gives another shape */
  Collisions *collisions[SCHEME_COUNT]; /* tables that compartments share */
  Fragmentation *fragmentations;
  TensorTables *tensor; /* NULL on any other grid */
} Lowering;

/* How comparisons with the time are bound. */
typedef enum {
  TIMING_EXACT,    /* as written */
  TIMING_INSTANT,  /* at an event: times within the slack are equal */
  TIMING_INTERVAL, /* between events: each becomes an event, and is constant until then */
} Timing;

/* What the symbols of a law mean at one place in the equations. */
typedef struct {
  Lowering *lowering;
  Timing timing;
  Expr *populations; /* by number from 1; a stream's is absent until it is needed */
  Expr *states;
  int depth; /* of streams and integrals being bound inside one another */
} Scope;

void lowering_fail(Lowering *lowering, const char *format, ...) PRINTF_LIKE(2);
/* Fails if a table of this many pairs is past the limit. Returns whether all is still well. */
bool lowering_allows_pairs(Lowering *lowering, double count);
/* Asks for a warning if this share of a vessel's volume, held back by the grid, is notable. */
void watch_top(Lowering *lowering, Expr share);
Variable *add_variable(Lowering *lowering, Op op, size_t length, Expr initial);
double *new_table(Lowering *lowering, size_t length);
int32_t *new_indices(Lowering *lowering, size_t length);

Scope scope_copy(const Scope *scope, Timing timing);
/* A law's value. `own` is the population that plain s.volume means, or 0 for the main one. */
Expr bind_law(Scope *scope, size_t own, Law law, const Particles *arguments);
/* The same for a law of one particle, at every pivot. Always a vector, unless absent. */
Expr bind_at_pivots(Scope *scope, size_t own, Law law);
/* The same for a share per second, which must not be negative. */
Expr bind_rate(Scope *scope, size_t own, Law law);
Expr population_of(Scope *scope, size_t number);

Particles particles_gather(Lowering *lowering, Particles from, const int32_t *indices,
                           size_t count);
Particles particles_of_volume(Lowering *lowering, Expr volumes);

/* model/lowering/statistics.c */
Expr statistic_of(Lowering *lowering, Expr amounts, Statistic statistic);

/* model/mechanisms/distribution.c: the volume in each class; `overflow` gains the share above the
 * grid. On a tensor grid, the amounts `like` lend their composition to a distribution without one.
 */
Expr distribution_amounts(Scope *scope, const Distribution *distribution, Expr like,
                          Expr *overflow);

/* Names the parameters that only the replaced start uses. */
void note_replaced_parameters(Lowering *lowering);

/* model/lowering/timing.c */
Expr bind_timed(Scope *scope, Node node);
Expr event_clock(Lowering *lowering);
/* Adds the updates' effects, and the time of the next event. `stepped` are the compartments after a
 * stress event, or NULL. */
void add_events(Scope *scope, const Expr *stepped);

/* model/lowering/switches.c: what says on which side of its jumps a node is; absent if it has none.
 */
Expr branch_of(Graph *graph, Node node);
/* A signature is a number that changes whenever one of its branches does. */
Expr signature_with(Graph *graph, Expr signature, size_t number, Expr branch);
/* `node` is one of a law's, with its arguments bound. */
void note_switch(Scope *scope, Node node);
/* Of the switches noted so far. */
Expr switches_signature(Lowering *lowering);

/* model/lowering/rules.c */
void add_rule(Lowering *lowering, Rule rule);
/* Reports what the nominal instance breaks, and sets the statuses that catch the others. */
void enforce_rules(Lowering *lowering);
