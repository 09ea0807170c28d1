#include "faults.h"

#include <fcntl.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static char target[64];
static long first;
static bool lasting;
static int log_file = -1;

__attribute__((constructor)) static void read_settings(void) {
  const char *fault = getenv("FAULT"), *log_path = getenv("FAULT_LOG");
  if (fault && sscanf(fault, "%63[^:]:%ld", target, &first) == 2) lasting = strchr(fault, '+');
  if (log_path) log_file = open(log_path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666);
  unsetenv("LD_PRELOAD"); /* a driver may start a linker, which is not under test */
}

bool fault_strikes(const char *name, const void *caller) {
  static atomic_long calls;
  if (log_file >= 0) {
    char line[128];
    int length = snprintf(line, sizeof line, "%s %p\n", name, caller);
    if (write(log_file, line, (size_t)length) != length) abort();
  }
  if (strcmp(name, target) != 0) return false;
  long call = ++calls;
  return call == first || (lasting && call > first);
}
