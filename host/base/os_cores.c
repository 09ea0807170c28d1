/* Threads, and the cores that they may run on. */
#include "base/os.h"

#include <unistd.h>

/* Walks of a graph recurse, and macOS would give a thread only 512 KiB. */
bool os_thread_start(pthread_t *thread, void *(*run)(void *), void *argument) {
  const size_t least_stack = 8 << 20;
  pthread_attr_t attributes;
  if (pthread_attr_init(&attributes) != 0) return false;
  size_t stack = 0;
  pthread_attr_getstacksize(&attributes, &stack);
  if (stack < least_stack) pthread_attr_setstacksize(&attributes, least_stack);
  bool started = pthread_create(thread, &attributes, run, argument) == 0;
  pthread_attr_destroy(&attributes);
  return started;
}

size_t os_machine_core_count(void) {
  long count = sysconf(_SC_NPROCESSORS_ONLN);
  return count > 0 ? (size_t)count : 0;
}

#ifdef __APPLE__

/* macOS binds no thread to a core, so there is never a binding to explain or undo. */
size_t os_core_count(void) { return os_machine_core_count(); }
bool os_take_parents_cores(void) { return false; }

size_t os_parents_arguments(char *words, size_t room) {
  (void)room;
  *words = '\0';
  return 0;
}

#else
#include <sched.h>

size_t os_core_count(void) {
  cpu_set_t cores;
  return sched_getaffinity(0, sizeof cores, &cores) == 0 ? (size_t)CPU_COUNT(&cores) : 0;
}

bool os_take_parents_cores(void) {
  cpu_set_t cores;
  return sched_getaffinity(getppid(), sizeof cores, &cores) == 0 &&
         (size_t)CPU_COUNT(&cores) > os_core_count() &&
         sched_setaffinity(0, sizeof cores, &cores) == 0;
}

size_t os_parents_arguments(char *words, size_t room) {
  char path[48];
  snprintf(path, sizeof path, "/proc/%ld/cmdline", (long)getppid());
  int file = os_open(path, OS_READ);
  ptrdiff_t got = file < 0 ? 0 : os_read_at(file, 0, words, room - 1);
  if (file >= 0) os_close(file);
  size_t length = got > 0 ? (size_t)got : 0;
  words[length] = '\0';
  return length;
}

#endif
