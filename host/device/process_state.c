#include "device/process_state.h"

#include "base/files.h"

#include <string.h>

#define HWLOC_VARIABLE "HWLOC_PLUGINS_PATH"

void process_save(ProcessState *state) {
  *state = (ProcessState){0};
  os_signals_save(&state->signals);
  fegetenv(&state->arithmetic);
  fesetenv(FE_DFL_ENV);
}

void process_block_signals(void) { os_signals_block(); }

/* By the name of the library that holds the handler. */
static bool belongs_to_driver(const void *handler) {
  static const char *const words[] = {"llvm", "clang", "ocl", "opencl", "comgr"};
  const char *library = os_library_at(handler);
  for (size_t i = 0; library && i < COUNT_OF(words); i++)
    if (strcasestr(path_last_name(library), words[i])) return true;
  return false;
}

void process_restore(const ProcessState *state) {
  fesetenv(&state->arithmetic);
  os_signals_restore(&state->signals, belongs_to_driver);
}

void process_save_environment(ProcessState *state) {
  state->hwloc_entry = os_variable_entry(HWLOC_VARIABLE);
}

void process_restore_environment(const ProcessState *state) {
  os_restore_variable(HWLOC_VARIABLE, state->hwloc_entry);
}
