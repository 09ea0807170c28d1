/* Open files, and locks on them. */
#include "base/os.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

/* macOS has had these locks since 10.11, but its older headers leave them out. */
#if defined __APPLE__ && !defined F_OFD_SETLK
enum { F_OFD_SETLK = 90, F_OFD_SETLKW, F_OFD_GETLK };
#endif

/* macOS refuses to move 2 GiB in one call. */
static size_t in_one_call(size_t count) { return count < 1 << 30 ? count : 1 << 30; }

int os_open(const char *path, int mode) {
  int flags = !(mode & OS_WRITE) ? O_RDONLY : mode & OS_READ ? O_RDWR : O_WRONLY;
  if (mode & OS_APPEND) flags |= O_APPEND;
  if (mode & OS_CREATE) flags |= O_CREAT;
  if (mode & OS_EXCLUSIVE) flags |= O_EXCL;
  if (mode & OS_TRUNCATE) flags |= O_TRUNC;
  if (mode & OS_NO_LINK) flags |= O_NOFOLLOW;
  if (mode & OS_NO_WAIT) flags |= O_NONBLOCK;
  return open(path, flags | O_CLOEXEC, 0666);
}

bool os_close(int file) { return close(file) == 0; }

ptrdiff_t os_read_at(int file, uint64_t offset, void *bytes, size_t count) {
  size_t done = 0;
  while (done < count) {
    ssize_t got =
        pread(file, (char *)bytes + done, in_one_call(count - done), (off_t)(offset + done));
    if (got == 0) break;
    if (got < 0 && errno != EINTR) return -1;
    if (got > 0) done += (size_t)got;
  }
  return (ptrdiff_t)done;
}

bool os_write(int file, const void *bytes, size_t count) {
  for (size_t done = 0; done < count;) {
    ssize_t written = write(file, (const char *)bytes + done, in_one_call(count - done));
    if (written < 0 && errno != EINTR) return false;
    if (written > 0) done += (size_t)written;
  }
  return true;
}

bool os_write_at(int file, uint64_t offset, const void *bytes, size_t count) {
  for (size_t done = 0; done < count;) {
    ssize_t written =
        pwrite(file, (const char *)bytes + done, in_one_call(count - done), (off_t)(offset + done));
    if (written < 0 && errno != EINTR) return false;
    if (written > 0) done += (size_t)written;
  }
  return true;
}

bool os_truncate(int file, uint64_t size) { return ftruncate(file, (off_t)size) == 0; }

void os_flush(int file) {
#ifdef __APPLE__
  if (fcntl(file, F_BARRIERFSYNC) != 0) fsync(file); /* which alone lets the drive reorder */
#else
  fdatasync(file);
#endif
}

FILE *os_stream_of_file(const char *path) { return fopen(path, "rbe"); }

FILE *os_stream_of_bytes(const void *bytes, size_t count) {
#ifdef __APPLE__
  if (count == 0) return os_stream_of_file("/dev/null"); /* its fmemopen wants at least a byte */
#endif
  return fmemopen((void *)bytes, count, "r");
}

static struct flock lock_range(short type, uint64_t start, uint64_t length) {
  return (struct flock){
      .l_type = type, .l_whence = SEEK_SET, .l_start = (off_t)start, .l_len = (off_t)length};
}

static bool set_lock(int file, int command, struct flock range) {
  return fcntl(file, command, &range) == 0;
}

OsLockOutcome os_try_lock(int file, uint64_t start, uint64_t length) {
  if (set_lock(file, F_OFD_SETLK, lock_range(F_WRLCK, start, length))) return OS_LOCK_TAKEN;
  return errno == EAGAIN || errno == EACCES ? OS_LOCK_BUSY : OS_LOCK_FAILED;
}

bool os_await_lock(int file, uint64_t start, uint64_t length) {
  while (!set_lock(file, F_OFD_SETLKW, lock_range(F_WRLCK, start, length)))
    if (errno != EINTR) return false;
  return true;
}

void os_unlock(int file, uint64_t start, uint64_t length) {
  set_lock(file, F_OFD_SETLK, lock_range(F_UNLCK, start, length));
}

bool os_is_locked(int file, uint64_t start, uint64_t length) {
  struct flock range = lock_range(F_WRLCK, start, length);
  return fcntl(file, F_OFD_GETLK, &range) == 0 && range.l_type != F_UNLCK;
}
