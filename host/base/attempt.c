#include "base/attempt.h"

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

void attempt_end(const Error *cause) {
  Attempt *own = innermost;
  if (!own) abort(); /* only in a program that goes round the API */
  while (cleanups != own->cleanups) {
    Cleanup *cleanup = cleanups;
    cleanups = cleanup->outer;
    cleanup->run(cleanup->data);
  }
  *own->error = *cause;
  longjmp(own->start, 1);
}

void cleanup_push(Cleanup *cleanup) {
  cleanup->outer = cleanups;
  cleanups = cleanup;
}

void cleanup_pop(Cleanup *cleanup) { cleanups = cleanup->outer; }
