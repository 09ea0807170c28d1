/* The Lua state in which scripts run. They can read files, each of which is recorded, and can
 * neither write files, start programs, nor load C code or bytecode. */
#pragma once
#include "base/text.h"
#include "script/guard.h"
#include "script/study.h"

typedef struct {
  const char *script; /* the study's path, as messages name it */
  Notes *notes;
  Arena *arena; /* owns the inputs' paths */
  InputFile *inputs;
  size_t input_count;
  ErrorKind failure; /* the kind of the error that is being raised, if it is not bad input */
  Guard *guard;
} Sandbox;

/* Makes a state, calls `body` in it with `data` as a light userdata, and closes it. The caller
 * fills in the first three fields; the inputs end up in the arena. */
bool sandbox_run(Sandbox *sandbox, lua_CFunction body, void *data, Error *error);

Sandbox *sandbox_of(lua_State *L);

/* Appends the path of the file that the running script calls `name`. */
void sandbox_resolve(lua_State *L, const char *name, Text *path);

/* Reads a file and records it as an input. Never raises. */
bool sandbox_read(lua_State *L, const char *path, Text *content, Error *error);

/* An empty Text that is freed with the userdata that this pushes, so errors cannot leak it. */
Text *sandbox_push_text(lua_State *L);

/* Pushes the function that a user's file holds, or raises. */
void sandbox_load(lua_State *L, const char *path, const char *text, size_t size);

/* Pushes a function of the Lua library. */
void sandbox_push_function(lua_State *L, const char *module, const char *name);

/* Raises the error as it is. */
int sandbox_raise(lua_State *L, const Error *error);
