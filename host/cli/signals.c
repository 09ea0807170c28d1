#include "cli/signals.h"

#include <signal.h>
#include <stdatomic.h>

static _Atomic(pb_context *) watched;

/* Blocked, not ignored, because drivers' compilers install a handler for it. */
void signals_prepare(void) {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGXFSZ);
  sigprocmask(SIG_BLOCK, &signals, NULL);
}

static void cancel(int number) {
  (void)number;
  pb_cancel(watched);
}

void signals_cancel(pb_context *context) {
  if (atomic_exchange(&watched, context) || !context) return;
  struct sigaction action = {.sa_handler = cancel, .sa_flags = (int)(SA_RESTART | SA_RESETHAND)};
  sigaction(SIGINT, &action, NULL);
  sigaction(SIGTERM, &action, NULL);
}
