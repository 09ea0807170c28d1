#include "cli/interrupt.h"

#include "base/context.h"

#include <signal.h>
#include <stdatomic.h>

static atomic_bool requested;
static Context *watched;

static void request(int number) {
  (void)number;
  requested = true;
  watched->cancelled = true;
}

void interrupt_watch(void) {
  watched = context_current();
  struct sigaction action = {.sa_handler = request, .sa_flags = (int)(SA_RESTART | SA_RESETHAND)};
  sigaction(SIGINT, &action, NULL);
  sigaction(SIGTERM, &action, NULL);
}

bool interrupt_requested(void) { return requested; }
