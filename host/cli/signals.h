#pragma once
#include "api/pbsweep.h"

#include <stdbool.h>

/* A limit on the size of files becomes a write error, like a full disk. */
void signals_prepare(void);

/* From now on Ctrl-C and SIGTERM cancel the context's call, and a second one ends the process at
 * once. NULL ends that. */
void signals_cancel(pb_context *context);
