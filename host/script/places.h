/* Where in a user's file something happened. */
#pragma once
#include <lua.h>
#include <stdbool.h>

/* Whether a path has the form that the Lua library's own chunks are named by. */
bool is_library_path(const char *path);

/* The innermost running function that a user's file defines. Never raises. */
bool find_users_frame(lua_State *L, lua_Debug *frame);

/* A message handler: puts "<file>:<line>: " before a message that names no user's file. */
int add_place(lua_State *L);
