#include "base/attempt.h"

#include "base/memory.h"

#include <setjmp.h>
#include <stdlib.h>

typedef struct {
  jmp_buf start;
  Error *error;
  Cleanup *cleanups; /* those that were there before it */
} Attempt;

static _Thread_local Attempt *innermost;
static _Thread_local Cleanup *cleanups;

bool attempt(Work *work, void *data, Error *error) {
  Attempt own = {.error = error, .cleanups = cleanups}, *outer = innermost;
  volatile bool ok = false;
  innermost = &own;
  if (setjmp(own.start) == 0) ok = work(data, error);
  innermost = outer;
  return ok;
}

bool is_attempting(void) { return innermost != NULL; }

void out_of_memory(double bytes) {
  Attempt *own = innermost;
  if (!own) abort(); /* only in a program that goes round the API */
  heap_note_loss();
  while (cleanups != own->cleanups) {
    Cleanup *cleanup = cleanups;
    cleanups = cleanup->outer;
    cleanup->run(cleanup->data);
  }
  error_set(own->error, ERROR_RUN, "out of memory (asked for %.3g MB)", bytes / 1e6);
  longjmp(own->start, 1);
}

void cleanup_push(Cleanup *cleanup) {
  cleanup->outer = cleanups;
  cleanups = cleanup;
}

void cleanup_pop(Cleanup *cleanup) { cleanups = cleanup->outer; }
