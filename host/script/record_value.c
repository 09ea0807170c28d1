#include "script/record_value.h"

#include "base/limits.h"

#include <lauxlib.h>
#include <stdlib.h>

static const char *const RECORDER = "pbsweep.recording";
/* Lua quotes this name in its own messages, such as when one is used as a loop's limit. */
static const char *const VALUE = "value that varies";

typedef struct {
  Expr e;
  unsigned generation;
} Recorded;

Recorder *recorder_of(lua_State *L) {
  lua_getfield(L, LUA_REGISTRYINDEX, RECORDER);
  Recorder *recorder = lua_touserdata(L, -1);
  lua_pop(L, 1);
  return recorder;
}

Graph recorder_take_graph(Recorder *recorder) {
  Graph graph = recorder->graph;
  release(recorder->path);
  *recorder = (Recorder){.generation = recorder->generation + 1};
  return graph;
}

bool is_recorded(lua_State *L, int index) { return luaL_testudata(L, index, VALUE) != NULL; }

Expr check_expr(lua_State *L, int index) {
  Recorder *recorder = recorder_of(L);
  const Recorded *recorded = luaL_testudata(L, index, VALUE);
  if (recorded && recorded->generation == recorder->generation) return recorded->e;
  if (recorded) luaL_error(L, "a law may not keep values from one call to the next");
  if (lua_type(L, index) != LUA_TNUMBER)
    luaL_error(L, "attempt to use a %s value as a number", luaL_typename(L, index));
  return expr_number(&recorder->graph, lua_tonumber(L, index));
}

int push_expr(lua_State *L, Expr e) {
  Recorder *recorder = recorder_of(L);
  Error error;
  if (!limit_check(LIMIT_EXPRESSION, (double)recorder->graph.count, &error))
    return luaL_error(L, "%s", error.message);
  *(Recorded *)lua_newuserdatauv(L, sizeof(Recorded), 0) = (Recorded){e, recorder->generation};
  luaL_setmetatable(L, VALUE);
  return 1;
}

void check_branches(lua_State *L, size_t count) {
  Error error;
  if (limit_check(LIMIT_BRANCHES, (double)count, &error)) return;
  luaL_error(L,
             "%s. A loop's end cannot depend on a value that varies; math.min, math.max, pb.clamp "
             "and pb.bisect add no paths",
             error.message);
}

bool decide(lua_State *L, Expr condition) {
  Recorder *recorder = recorder_of(L);
  Node node = expr_node(&recorder->graph, condition);
  if (node.op == OP_NUMBER) return node.number != 0;
  if (!recorder->explorations) luaL_error(L, "a law may not keep values from one call to the next");
  for (size_t i = 0; i < recorder->position; i++)
    if (recorder->path[i].condition == condition) return recorder->path[i].outcome;
  if (recorder->position == recorder->path_length) {
    check_branches(L, recorder->path_length + 1);
    recorder->path = reallocate(recorder->path, recorder->path_length + 1, sizeof(Decision));
    recorder->path[recorder->path_length++] = (Decision){condition, true};
  }
  if (recorder->path[recorder->position].condition != condition)
    luaL_error(L, "it behaves differently from one call to the next");
  return recorder->path[recorder->position++].outcome;
}

static Expr of_arguments(lua_State *L, Op op) {
  Expr a = check_expr(L, 1), b = check_expr(L, 2);
  return expr_binary(&recorder_of(L)->graph, op, a, b);
}

static int arithmetic(lua_State *L) {
  Op op = (Op)lua_tointeger(L, lua_upvalueindex(1));
  if (op == OP_NEGATE)
    return push_expr(L, expr_unary(&recorder_of(L)->graph, op, check_expr(L, 1)));
  Expr result = of_arguments(L, op);
  if (!op_is_comparison(op)) return push_expr(L, result);
  lua_pushboolean(L, decide(L, result));
  return 1;
}

static int floor_divide(lua_State *L) {
  return push_expr(L, expr_unary(&recorder_of(L)->graph, OP_FLOOR, of_arguments(L, OP_DIVIDE)));
}

/* Lua's remainder has the sign of the divisor. */
static int modulo(lua_State *L) {
  Graph *graph = &recorder_of(L)->graph;
  Expr rest = of_arguments(L, OP_FMOD), divisor = check_expr(L, 2), zero = expr_number(graph, 0);
  Expr opposed =
      expr_select(graph, expr_binary(graph, OP_LESS, divisor, zero),
                  expr_binary(graph, OP_LESS, zero, rest), expr_binary(graph, OP_LESS, rest, zero));
  return push_expr(L, expr_select(graph, opposed, expr_add(graph, rest, divisor), rest));
}

static int refuse_text(lua_State *L) {
  return luaL_error(L, "a value that varies cannot be turned into text");
}

static int release_recorder(lua_State *L) {
  Graph graph = recorder_take_graph(lua_touserdata(L, 1));
  graph_free(&graph);
  return 0;
}

void recorder_create(lua_State *L) {
  *(Recorder *)lua_newuserdatauv(L, sizeof(Recorder), 0) = (Recorder){0};
  lua_newtable(L);
  lua_pushcfunction(L, release_recorder);
  lua_setfield(L, -2, "__gc");
  lua_setmetatable(L, -2);
  lua_setfield(L, LUA_REGISTRYINDEX, RECORDER);

  static const struct {
    const char *name;
    Op op;
  } operators[] = {{"__add", OP_ADD},    {"__sub", OP_SUBTRACT},  {"__mul", OP_MULTIPLY},
                   {"__div", OP_DIVIDE}, {"__pow", OP_POWER},     {"__unm", OP_NEGATE},
                   {"__lt", OP_LESS},    {"__le", OP_LESS_EQUAL}, {"__eq", OP_EQUAL}};
  static const luaL_Reg others[] = {
      {"__idiv", floor_divide}, {"__mod", modulo}, {"__concat", refuse_text}, {NULL, NULL}};
  luaL_newmetatable(L, VALUE);
  luaL_setfuncs(L, others, 0);
  for (size_t i = 0; i < COUNT_OF(operators); i++) {
    lua_pushinteger(L, operators[i].op);
    lua_pushcclosure(L, arithmetic, 1);
    lua_setfield(L, -2, operators[i].name);
  }
  lua_pushboolean(L, false);
  lua_setfield(L, -2, "__metatable");
  lua_pop(L, 1);
}
