/* Lua turns a comparison into a boolean, so a law with branches is run once for each outcome. */
#include "base/memory.h"
#include "script/record_value.h"

#include <lauxlib.h>
#include <math.h>

/* Moves a term or factor that both branches share out of the choice, so that n independent
 * branches need not give 2^n copies of what follows them. */
static Expr join(Graph *graph, Expr condition, Expr yes, Expr no) {
  Node a = expr_node(graph, yes), b = expr_node(graph, no);
  if (a.op == b.op && (a.op == OP_ADD || a.op == OP_MULTIPLY) && yes != no)
    for (size_t i = 0; i < 2; i++)
      for (size_t j = 0; j < 2; j++)
        if (a.arguments[i] == b.arguments[j]) {
          Expr chosen = expr_select(graph, condition, a.arguments[1 - i], b.arguments[1 - j]);
          return expr_binary(graph, a.op, a.arguments[i], chosen);
        }
  return expr_select(graph, condition, yes, no);
}

/* Takes the function and its arguments, and `base` as an upvalue. A path that returns nothing is
 * not a number: it may be one that no input takes, and the check against Lua reports the others. */
static int explore(lua_State *L) {
  Recorder *recorder = recorder_of(L);
  size_t base = (size_t)lua_tointeger(L, lua_upvalueindex(1));
  int count = lua_gettop(L);
  lua_newtable(L); /* by depth, the result where that decision was true */
  for (size_t paths = 1;; paths++) {
    check_branches(L, paths);
    recorder->position = base;
    luaL_checkstack(L, count, NULL);
    for (int i = 1; i <= count; i++) lua_pushvalue(L, i);
    lua_call(L, count - 1, 1);
    Expr result = lua_isnil(L, -1) ? expr_number(&recorder->graph, NAN) : check_expr(L, -1);
    lua_pop(L, 1);
    if (recorder->position != recorder->path_length)
      return luaL_error(L, "it behaves differently from one call to the next");

    size_t depth = recorder->path_length;
    for (; depth > base && !recorder->path[depth - 1].outcome; depth--) {
      lua_rawgeti(L, -1, (lua_Integer)depth);
      Expr yes = (Expr)lua_tointeger(L, -1);
      lua_pop(L, 1);
      result = join(&recorder->graph, recorder->path[depth - 1].condition, yes, result);
    }
    if (depth == base) return push_expr(L, result);
    lua_pushinteger(L, result);
    lua_rawseti(L, -2, (lua_Integer)depth);
    recorder->path[depth - 1].outcome = false;
    recorder->path_length = depth;
  }
}

int record_paths(lua_State *L) {
  Recorder *recorder = recorder_of(L);
  /* Decisions that an enclosing exploration has yet to replay are set aside. */
  size_t base = recorder->position, pending = recorder->path_length - base;
  int bisections = recorder->bisections;
  Decision *saved = lua_newuserdatauv(L, pending * sizeof *saved, 0);
  for (size_t i = 0; i < pending; i++) saved[i] = recorder->path[base + i];
  lua_insert(L, 1);
  lua_pushinteger(L, (lua_Integer)base);
  lua_pushcclosure(L, explore, 1);
  lua_insert(L, 2);

  recorder->path_length = base;
  recorder->explorations++;
  int status = lua_pcall(L, lua_gettop(L) - 2, 1, 0);
  recorder->explorations--;
  recorder->bisections = bisections;
  recorder->position = base;
  recorder->path_length = base + pending;
  recorder->path = reallocate(recorder->path, base + pending, sizeof *saved);
  for (size_t i = 0; i < pending; i++) recorder->path[base + i] = saved[i];
  return status == LUA_OK ? 1 : lua_error(L);
}

int record_bisection(lua_State *L) {
  Recorder *recorder = recorder_of(L);
  if (!recorder->explorations) return 0;
  Expr low = check_expr(L, 2), high = check_expr(L, 3);
  int steps = (int)luaL_checkinteger(L, 4), depth = recorder->bisections + 1;
  /* The engine keeps depth 0 for its own searches around a law. */
  if (depth == MAX_BISECTION_DEPTH) return luaL_error(L, "pb.bisect is nested too deeply");
  lua_pushcfunction(L, record_paths);
  lua_pushvalue(L, 1);
  push_expr(L, expr_leaf(&recorder->graph, OP_TRIAL, (size_t)depth, 0));
  recorder->bisections++;
  lua_call(L, 2, 1);
  recorder->bisections--;
  return push_expr(L, expr_bisect(&recorder->graph, check_expr(L, -1), depth, low, high, steps));
}
