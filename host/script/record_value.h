/* Recorded values: the Lua objects that stand for numbers while a law is being recorded. */
#pragma once
#include "expr/graph.h"

#include <lua.h>

typedef struct {
  Expr condition;
  bool outcome;
} Decision;

/* One per Lua state. Lua owns it, so an error in a script leaks nothing. */
typedef struct {
  Graph graph;
  unsigned generation; /* tells values of an earlier graph from the present one's */
  Decision *path;      /* the comparisons met so far, then those to replay */
  size_t path_length, position;
  size_t explorations; /* laws and bisections being recorded, one inside the other */
  int bisections;
  bool has_readings; /* some symbol in the graph takes arguments */
} Recorder;

Recorder *recorder_of(lua_State *L);
void recorder_create(lua_State *L);
/* Hands the recorded graph to the caller, and starts an empty one. */
Graph recorder_take_graph(Recorder *recorder);

bool is_recorded(lua_State *L, int index);
/* A recorded value or a number; raises otherwise. */
Expr check_expr(lua_State *L, int index);
/* Returns 1, as a C function that pushed its result does. */
int push_expr(lua_State *L, Expr e);

/* Raises if a law has too many paths. */
void check_branches(lua_State *L, size_t count);
/* The outcome of a comparison on the path being explored. */
bool decide(lua_State *L, Expr condition);
/* `paths(f, ...)`: calls f once for each outcome of its comparisons, and joins the results. */
int record_paths(lua_State *L);
/* `bisect(f, low, high, steps)`, recorded; nothing if no law is being recorded. */
int record_bisection(lua_State *L);

/* Makes `math` accept recorded values, and adds the functions that it lacks to the table on top. */
void record_math_open(lua_State *L);
