#include "store/lock.h"

#include "base/attempt.h"
#include "base/os.h"
#include "base/text.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

static void warn_if_local(const char *folder, Notes *notes) {
  const char *option = notes ? os_local_lock_option(folder) : NULL;
  if (option)
    notes_add(notes, NOTE_WARNING,
              "%s is on a file system mounted with %s, where a lock holds on one host only, so "
              "nothing keeps runs on other hosts from solving the same instances",
              folder, option);
}

static void close_file(void *file) { os_close(*(int *)file); }

/* Byte 0 is the gate, and byte 1 + n is chunk n. */
int lock_enter(const char *folder, Notes *notes, Error *error) {
  char *path = format_string("%s/" LOCK_FILE, folder);
  int lock = os_open(path, OS_READ | OS_WRITE | OS_CREATE | OS_NO_LINK);
  IF_OUT_OF_MEMORY(close_file, &lock);
  if (lock < 0)
    error_set(error, ERROR_RUN, "cannot write in %s: %s", folder, strerror(errno));
  else if (!os_await_lock(lock, 0, 1))
    notes_add(notes, NOTE_WARNING,
              "cannot lock %s (%s), so nothing keeps two runs from solving the same instances",
              path, strerror(errno));
  else
    warn_if_local(folder, notes);
  release(path);
  return lock;
}

void lock_leave_gate(int lock) { os_unlock(lock, 0, 1); }

/* On a file system without locks, lock_enter has given its warning and the run goes on. */
static bool take(int lock, uint64_t start, uint64_t length) {
  return os_try_lock(lock, start, length) != OS_LOCK_BUSY;
}

bool lock_chunks(int lock, uint64_t first, uint64_t end) {
  return first == end || take(lock, 1 + first, end - first);
}

bool lock_all_chunks(int lock) { return take(lock, 1, 0); }

bool lock_is_held(int lock) { return os_is_locked(lock, 1, 0); }

void lock_release_chunks(int lock) { os_unlock(lock, 1, 0); }

/* A process that the client has forked meanwhile has the file open too. */
void lock_close(int lock) {
  os_unlock(lock, 0, 0);
  os_close(lock);
}
