/* A file system that, like NFS, remembers a failed look-up until the folder is next opened. */
#include "base/os.h"
#include "store/disk.h"

#include <errno.h>
#include <fcntl.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include <cmocka.h>

static char missing[256];

/* Takes the place of the C library's. */
// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
int open(const char *path, int flags, ...) {
  if (strcmp(path, missing) == 0) {
    errno = ENOENT;
    return -1;
  }
  int file = openat(AT_FDCWD, path, flags, 0666);
  struct stat status;
  if (file < 0) snprintf(missing, sizeof missing, "%s", path);
  if (file < 0) errno = ENOENT;
  if (file >= 0 && fstat(file, &status) == 0 && S_ISDIR(status.st_mode)) *missing = '\0';
  return file;
}

static void a_file_that_another_host_has_written_is_found(void **state) {
  (void)state;
  char folder[] = "/tmp/pbsweep-test-XXXXXX", path[64], content[4];
  assert_true(os_create_private_folder(folder));
  snprintf(path, sizeof path, "%s/receipt.0", folder);
  assert_false(disk_read_start(path, sizeof content, content, sizeof content));
  assert_true(disk_write(path, "new", sizeof content, &(Error){0}));
  assert_int_equal(os_open(path, OS_READ), -1);

  assert_true(disk_read_start(path, sizeof content, content, sizeof content));
  assert_string_equal(content, "new");
  os_remove_tree(folder);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(a_file_that_another_host_has_written_is_found)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
