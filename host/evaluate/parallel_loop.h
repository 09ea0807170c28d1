/* A loop whose turns are shared out, in rising order, among the caller and a thread for each other
 * core. */
#pragma once
#include "base/error.h"

#include <stddef.h>
#include <stdint.h>

typedef struct {
  uint64_t count;
  /* `own` is the thread's own memory, at first zeroed. */
  bool (*turn)(void *context, void *own, uint64_t number, Error *error);
  void *context;
  size_t own_bytes;
  void (*close)(void *context, void *own);   /* may be NULL; must not allocate */
  void (*show)(void *context, double share); /* on the caller's thread; may be NULL */
} ParallelLoop;

/* Stops at a failure, or when the call is cancelled. */
bool parallel_loop_run(ParallelLoop loop, Error *error);
