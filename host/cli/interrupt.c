#include "cli/interrupt.h"

#include "engine/engine.h"

#include <signal.h>
#include <stdatomic.h>

static atomic_bool requested;

static void request(int number) {
  (void)number;
  requested = true;
  engine_interrupt();
}

void interrupt_watch(void) {
  struct sigaction action = {.sa_handler = request, .sa_flags = (int)(SA_RESTART | SA_RESETHAND)};
  sigaction(SIGINT, &action, NULL);
  sigaction(SIGTERM, &action, NULL);
}

bool interrupt_requested(void) { return requested; }
