#include "cli/signals.h"

#include "base/os.h"

#include <stdatomic.h>

static _Atomic(pb_context *) watched;

void signals_prepare(void) { os_survive_file_size_limit(); }

static void cancel(int number) {
  (void)number;
  pb_cancel(watched);
}

void signals_cancel(pb_context *context) {
  if (!atomic_exchange(&watched, context) && context) os_on_first_interrupt(cancel);
}
