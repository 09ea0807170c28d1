#include "store/lock.h"

#include "base/text.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Byte 0 is the gate, and byte 1 + n is chunk n. A length of 0 means all that follow. The locks
 * belong to the open file, so they also hold between two contexts of one process. */
static bool set_lock(int lock, int command, short type, uint64_t start, uint64_t length) {
  struct flock range = {
      .l_type = type, .l_whence = SEEK_SET, .l_start = (off_t)start, .l_len = (off_t)length};
  return fcntl(lock, command, &range) == 0;
}

int lock_enter(const char *folder, Notes *notes, Error *error) {
  char *path = format_string("%s/" LOCK_FILE, folder);
  int lock = open(path, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0666);
  if (lock < 0)
    error_set(error, ERROR_RUN, "cannot write in %s: %s", folder, strerror(errno));
  else if (!set_lock(lock, F_OFD_SETLKW, F_WRLCK, 0, 1))
    notes_add(notes, NOTE_WARNING,
              "cannot lock %s (%s), so nothing keeps two runs from solving the same instances",
              path, strerror(errno));
  release(path);
  return lock;
}

void lock_leave_gate(int lock) { set_lock(lock, F_OFD_SETLK, F_UNLCK, 0, 1); }

/* On a file system without locks, lock_enter has given its warning and the run goes on. */
static bool take(int lock, uint64_t start, uint64_t length) {
  return set_lock(lock, F_OFD_SETLK, F_WRLCK, start, length) ||
         (errno != EAGAIN && errno != EACCES);
}

bool lock_chunks(int lock, uint64_t first, uint64_t end) {
  return first == end || take(lock, 1 + first, end - first);
}

bool lock_all_chunks(int lock) { return take(lock, 1, 0); }

bool lock_is_held(int lock) {
  struct flock range = {.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = 1};
  return fcntl(lock, F_OFD_GETLK, &range) == 0 && range.l_type != F_UNLCK;
}

void lock_release_chunks(int lock) { set_lock(lock, F_OFD_SETLK, F_UNLCK, 1, 0); }

/* A process that the client has forked meanwhile has the file open too. */
void lock_close(int lock) {
  set_lock(lock, F_OFD_SETLK, F_UNLCK, 0, 0);
  close(lock);
}
