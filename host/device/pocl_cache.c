#include "device/pocl_cache.h"

#include "base/context.h"
#include "base/files.h"
#include "base/memory.h"
#include "device/sealed.h"

#include <ftw.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/statvfs.h>
#include <time.h>
#include <unistd.h>

/* The inventory has a line for each compiled file: size, time of change and
 * path. Reading the files themselves would slow every start. */
static const char *const INVENTORY = "pbsweep-inventory";
static const double NEEDED_BYTES = 32e6, DAY = 86400, UNUSED_DAYS = 60;

static char *root;
static bool private_root; /* no other program's kernels are there */

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place) {
  (void)status, (void)kind, (void)place;
  remove(path);
  return 0;
}

static void remove_tree(const char *path) { nftw(path, remove_entry, 8, FTW_DEPTH | FTW_PHYS); }

static void remove_root(void) { remove_tree(root); }

/* Adds the paths under the root that match. */
static void find(const char *pattern, glob_t *found) {
  Text escaped = {0};
  for (const char *at = root; *at; at++)
    text_printf(&escaped, "%s%c", strchr("*?[\\", *at) ? "\\" : "", *at);
  text_printf(&escaped, "/%s", pattern);
  glob(escaped.data, GLOB_NOSORT | (found->gl_pathc ? GLOB_APPEND : 0), NULL, found);
  text_free(&escaped);
}

static glob_t compiled_files(void) {
  glob_t found = {0};
  find("[A-P][A-P]/*/program.bc", &found);
  find("[A-P][A-P]/*/*/*/*.so", &found);
  return found;
}

/* Appends the file's line of the inventory, if it exists. */
static bool describe(const char *path, Text *lines) {
  struct stat status;
  if (stat(path, &status) != 0) return false;
  text_printf(lines, "%lld:%lld.%ld %s\n", (long long)status.st_size,
              (long long)status.st_mtim.tv_sec, status.st_mtim.tv_nsec, path + strlen(root) + 1);
  return true;
}

static void take_inventory(void) {
  Text lines = {0};
  glob_t files = compiled_files();
  for (size_t i = 0; i < files.gl_pathc; i++) describe(files.gl_pathv[i], &lines);
  char *path = format_string("%s/%s", root, INVENTORY);
  sealed_write(path, text_string(&lines), lines.length);
  release(path);
  globfree(&files);
  text_free(&lines);
}

static bool remove_if_changed(const char *line) {
  const char *name = strchr(line, ' ');
  if (!name || strstr(name, "..")) return false;
  char *path = format_string("%s/%s", root, name + 1);
  Text now = {0};
  bool changed = describe(path, &now) && strncmp(now.data, line, now.length - 1) != 0;
  if (changed) unlink(path);
  text_free(&now);
  release(path);
  return changed;
}

static void remove_damaged(void) {
  char *path = format_string("%s/%s", root, INVENTORY), *rest = NULL;
  Text file = {0};
  bool removed = false;
  bool exists = access(path, F_OK) == 0;
  if (exists && sealed_read(path, &file)) {
    for (char *line = strtok_r(file.data, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest))
      removed |= remove_if_changed(line);
  } else if (exists) {
    glob_t files = compiled_files();
    for (size_t i = 0; i < files.gl_pathc; i++) unlink(files.gl_pathv[i]);
    globfree(&files);
    removed = true;
  }
  /* Or else a run that starts now would remove what this one compiles. */
  if (removed) take_inventory();
  text_free(&file);
  release(path);
}

/* Removes old files, or with `whole` the folders that hold them. */
static void remove_older(const char *pattern, double seconds, bool whole) {
  glob_t found = {0};
  find(pattern, &found);
  for (size_t i = 0; i < found.gl_pathc; i++) {
    char *path = found.gl_pathv[i];
    struct stat status;
    if (stat(path, &status) != 0 || difftime(time(NULL), status.st_mtime) < seconds) continue;
    if (whole) *strrchr(path, '/') = '\0';
    remove_tree(path);
  }
  globfree(&found);
}

static void tidy_up(void) {
  if (private_root) {
    remove_older("tempfile_*", DAY, false); /* PoCL leaves one at each start */
    remove_older("[A-P][A-P]/*/last_accessed", UNUSED_DAYS * DAY, true);
  }
  take_inventory();
}

static bool is_usable(const char *folder) {
  struct statvfs disk;
  return folder_create(folder, &(Error){0}) && access(folder, R_OK | W_OK | X_OK) == 0 &&
         statvfs(folder, &disk) == 0 && !(disk.f_flag & ST_NOEXEC) &&
         (!disk.f_blocks || (double)disk.f_bavail * (double)disk.f_frsize >= NEEDED_BYTES);
}

static char *temporary_folder(void) {
  const char *const places[] = {getenv("TMPDIR"), "/tmp", "/var/tmp", "/dev/shm"};
  for (size_t i = 0; i < COUNT_OF(places); i++) {
    if (!places[i] || access(places[i], F_OK) != 0 || !is_usable(places[i])) continue;
    char *folder = format_string("%s/pbsweep-XXXXXX", places[i]);
    if (mkdtemp(folder)) return folder;
    release(folder);
  }
  return NULL;
}

void pocl_cache_prepare(void) {
  static bool prepared;
  if (prepared) return;
  prepared = true;
  const char *chosen = getenv("POCL_CACHE_DIR");
  char *ours = cache_folder();
  private_root = !(chosen && *chosen);
  if (!private_root) root = duplicate_string(chosen);
  if (private_root && ours) root = format_string("%s/pocl", ours);
  release(ours);
  if (root && is_usable(root)) {
    remove_damaged();
    atexit(tidy_up);
  } else {
    release(root);
    root = temporary_folder();
    if (!root) return;
    atexit(remove_root);
  }
  setenv("POCL_CACHE_DIR", root, 1);
}
