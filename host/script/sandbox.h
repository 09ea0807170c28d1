/* The Lua state in which scripts run. They can read files, each of which is recorded, and can
 * neither write files, start programs, nor load C code or bytecode. */
#pragma once
#include "base/text.h"
#include "script/guard.h"
#include "script/study.h"

typedef struct {
  const char *path;
  Text content;
} KeptFile;

typedef enum {
  FILES_FROM_DISK,
  FILES_FROM_DISK_AND_KEPT,
  FILES_KEPT_ONLY,
} FileSource;

struct Sandbox {
  const char *script; /* the study's path, as messages name it */
  Notes *notes;
  Arena *arena; /* owns the inputs' paths */
  InputFile *inputs;
  size_t input_count;
  FileSource file_source;
  KeptFile *kept_files;
  size_t kept_file_count;
  Guard *guard;
};

/* Makes a state. The caller fills in the first three fields, and keeps the Sandbox where it is. */
bool sandbox_open(Sandbox *sandbox, Error *error);
/* As guard_call. */
bool sandbox_call(Sandbox *sandbox, lua_CFunction body, void *data, Error *error);
/* Runs the script's finalisers, and closes the state. */
bool sandbox_close(Sandbox *sandbox, Error *error);
/* Frees whatever is left, at any stage. */
void sandbox_free(Sandbox *sandbox);

/* All four in turn, where the inputs are of no interest. */
bool sandbox_run(const char *script, Notes *notes, lua_CFunction body, void *data, Error *error);

Sandbox *sandbox_of(lua_State *L);

/* Appends the path of the file that the running script calls `name`. */
void sandbox_resolve(lua_State *L, const char *name, Text *path);

/* Reads a file and records it as an input. */
bool sandbox_read(lua_State *L, const char *path, Text *content, Error *error);

/* An empty Text that is freed with the userdata that this pushes, so errors cannot leak it. */
Text *sandbox_push_text(lua_State *L);

/* Pushes the function that a user's file holds, or raises. */
void sandbox_load(lua_State *L, const char *path, const char *text, size_t size);

/* Pushes a function of the Lua library. */
void sandbox_push_function(lua_State *L, const char *module, const char *name);

/* Raises the error as it is. A script can catch bad input, and nothing else. */
int sandbox_raise(lua_State *L, const Error *error);

/* Pushes nil and the message of bad input, and returns 2; raises any other error. */
int sandbox_push_failure(lua_State *L, const Error *error);
