#include "device/process_state.h"

#include "base/memory.h"
#include "base/os.h"

#include <stdlib.h>
#include <string.h>

#define HWLOC_VARIABLE "HWLOC_PLUGINS_PATH"

void process_save(ProcessState *state) {
  *state = (ProcessState){0};
  for (int number = 1; number < NSIG; number++) sigaction(number, NULL, &state->actions[number]);
  sigaltstack(NULL, &state->signal_stack);
  pthread_sigmask(SIG_SETMASK, NULL, &state->signal_mask);
  fegetenv(&state->arithmetic);
  fesetenv(FE_DFL_ENV);
}

void process_block_signals(void) {
  static const int faults[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGSYS, SIGABRT};
  sigset_t signals;
  sigfillset(&signals);
  for (size_t i = 0; i < COUNT_OF(faults); i++) sigdelset(&signals, faults[i]);
  pthread_sigmask(SIG_BLOCK, &signals, NULL);
}

/* By the name of the library that holds the handler. */
static bool belongs_to_driver(const struct sigaction *action) {
  static const char *const words[] = {"llvm", "clang", "ocl", "opencl", "comgr"};
  const char *library = os_library_at((void *)action->sa_handler);
  if (!library) return false;
  const char *slash = strrchr(library, '/');
  for (size_t i = 0; i < COUNT_OF(words); i++)
    if (strcasestr(slash ? slash : library, words[i])) return true;
  return false;
}

void process_restore(const ProcessState *state) {
  for (int number = 1; number < NSIG; number++) {
    struct sigaction now;
    if (sigaction(number, NULL, &now) == 0 && now.sa_handler != state->actions[number].sa_handler &&
        belongs_to_driver(&now))
      sigaction(number, &state->actions[number], NULL);
  }
  sigaltstack(&state->signal_stack, NULL);
  fesetenv(&state->arithmetic);
  pthread_sigmask(SIG_SETMASK, &state->signal_mask, NULL);
}

static char *find_hwloc_entry(void) {
  char *value = getenv(HWLOC_VARIABLE);
  return value ? value - strlen(HWLOC_VARIABLE "=") : NULL;
}

void process_save_environment(ProcessState *state) { state->hwloc_entry = find_hwloc_entry(); }

void process_restore_environment(const ProcessState *state) {
  if (find_hwloc_entry() == state->hwloc_entry) return;
  if (state->hwloc_entry)
    putenv(state->hwloc_entry);
  else
    unsetenv(HWLOC_VARIABLE);
}
