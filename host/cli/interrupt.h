#pragma once
#include <stdbool.h>

/* From now on Ctrl-C and SIGTERM ask the run to stop in good order; a second one ends it at once.
 */
void interrupt_watch(void);
bool interrupt_requested(void);
