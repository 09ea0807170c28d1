/* Recovery from a lack of memory, without a test after each allocation: as in Lua, a failure jumps
 * back to the innermost attempt of its thread. */
#pragma once
#include "base/error.h"

#include <stddef.h>

typedef bool Work(void *data, Error *error);

/* What `work` returns; or false, with the error set, if memory ran out in it. */
bool attempt(Work *work, void *data, Error *error);

/* Runs the cleanups, and ends the innermost attempt. Only out_of_memory() calls it. */
_Noreturn void attempt_end(const Error *cause);

typedef struct Cleanup Cleanup;
struct Cleanup {
  void (*run)(void *data); /* must not allocate */
  void *data;
  Cleanup *outer;
};

/* Calls run(data) if memory runs out before the enclosing block ends. Memory needs no such care,
 * but a thread, a lock, a file or a driver's object does. */
#define IF_OUT_OF_MEMORY(run, data)                                                                \
  __attribute__((cleanup(cleanup_pop))) Cleanup cleanup_##run = {run, data, NULL};                 \
  cleanup_push(&cleanup_##run)

void cleanup_push(Cleanup *cleanup);
void cleanup_pop(Cleanup *cleanup);
