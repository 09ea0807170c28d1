/* Signals: the command's own, and a record of them from before a driver ran. */
#include "base/memory.h"
#include "base/os.h"

#include <signal.h>
#include <string.h>

typedef struct {
  struct sigaction actions[NSIG];
  stack_t stack;
  sigset_t mask;
} SignalRecord;

_Static_assert(sizeof(SignalRecord) <= sizeof(OsSignals), "OsSignals needs more room");

void os_signals_save(OsSignals *signals) {
  SignalRecord record = {0};
  for (int number = 1; number < NSIG; number++) sigaction(number, NULL, &record.actions[number]);
  sigaltstack(NULL, &record.stack);
  /* macOS checks the size even of a stack that is being disabled. */
  if (record.stack.ss_flags & SS_DISABLE) record.stack.ss_size = (size_t)SIGSTKSZ;
  pthread_sigmask(SIG_SETMASK, NULL, &record.mask);
  memcpy(signals->bytes, &record, sizeof record);
}

void os_signals_block(void) {
  static const int faults[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGSYS, SIGABRT};
  sigset_t signals;
  sigfillset(&signals);
  for (size_t i = 0; i < COUNT_OF(faults); i++) sigdelset(&signals, faults[i]);
  pthread_sigmask(SIG_BLOCK, &signals, NULL);
}

void os_signals_restore(const OsSignals *signals, bool (*is_unwanted)(const void *handler)) {
  SignalRecord record;
  memcpy(&record, signals->bytes, sizeof record);
  for (int number = 1; number < NSIG; number++) {
    struct sigaction now;
    if (sigaction(number, NULL, &now) == 0 && now.sa_handler != record.actions[number].sa_handler &&
        is_unwanted((void *)now.sa_handler))
      sigaction(number, &record.actions[number], NULL);
  }
  sigaltstack(&record.stack, NULL);
  pthread_sigmask(SIG_SETMASK, &record.mask, NULL);
}

/* Blocked, not ignored, because drivers' compilers install a handler for it. */
void os_survive_file_size_limit(void) {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGXFSZ);
  pthread_sigmask(SIG_BLOCK, &signals, NULL);
}

void os_on_first_interrupt(void (*handler)(int number)) {
  struct sigaction action = {.sa_handler = handler, .sa_flags = (int)(SA_RESTART | SA_RESETHAND)};
  sigaction(SIGINT, &action, NULL);
  sigaction(SIGTERM, &action, NULL);
}
