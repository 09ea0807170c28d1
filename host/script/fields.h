/* Reads the fields of the table on top of the stack, which the Lua library has prepared. A script
 * can tamper with the library, so each raises on anything unexpected. */
#pragma once
#include "base/memory.h"

#include <lua.h>
#include <stdbool.h>

/* Raises unless `holds`. */
void field_require(lua_State *L, bool holds, const char *name);

double field_number(lua_State *L, const char *name);
bool field_flag(lua_State *L, const char *name);
const char *field_string(lua_State *L, const char *name, Arena *arena);

/* A whole number from 0 to below `end`. */
size_t field_below(lua_State *L, const char *name, size_t end);

/* Pushes the list and returns its length; field_item pushes one of its tables, counted from 0. */
size_t field_list(lua_State *L, const char *name);
void field_item(lua_State *L, size_t item);

double *field_numbers(lua_State *L, const char *name, size_t *count, Arena *arena);
