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
static const char INVENTORY[] = "pbsweep-inventory", VARIABLE[] = "POCL_CACHE_DIR";
static const double NEEDED_BYTES = 32e6, DAY = 86400, UNUSED_DAYS = 60;

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place) {
  (void)status;
  (void)kind;
  (void)place;
  remove(path);
  return 0;
}

static void remove_tree(const char *path) { nftw(path, remove_entry, 8, FTW_DEPTH | FTW_PHYS); }

static void free_paths(void *paths) { globfree(paths); }

/* Adds the paths under the root that match. */
static void find(const char *root, const char *pattern, glob_t *found) {
  Text escaped = {0};
  for (const char *at = root; *at; at++)
    text_printf(&escaped, "%s%c", strchr("*?[\\", *at) ? "\\" : "", *at);
  text_printf(&escaped, "/%s", pattern);
  glob(escaped.data, GLOB_NOSORT | (found->gl_pathc ? GLOB_APPEND : 0), NULL, found);
  text_free(&escaped);
}

static glob_t compiled_files(const char *root) {
  glob_t found = {0};
  IF_OUT_OF_MEMORY(free_paths, &found);
  find(root, "[A-P][A-P]/*/program.bc", &found);
  find(root, "[A-P][A-P]/*/*/*/*.so", &found);
  return found;
}

/* Appends the file's line of the inventory, if it exists. */
static bool describe(const char *root, const char *path, Text *lines) {
  struct stat status;
  if (stat(path, &status) != 0) return false;
  text_printf(lines, "%lld:%lld.%ld %s\n", (long long)status.st_size,
              (long long)status.st_mtim.tv_sec, status.st_mtim.tv_nsec, path + strlen(root) + 1);
  return true;
}

static void take_inventory(const char *root) {
  Text lines = {0};
  glob_t files = compiled_files(root);
  IF_OUT_OF_MEMORY(free_paths, &files);
  for (size_t i = 0; i < files.gl_pathc; i++) describe(root, files.gl_pathv[i], &lines);
  char *path = format_string("%s/%s", root, INVENTORY);
  sealed_write(path, text_string(&lines), lines.length);
  release(path);
  globfree(&files);
  text_free(&lines);
}

static bool remove_if_changed(const char *root, const char *line) {
  const char *name = strchr(line, ' ');
  if (!name || strstr(name, "..")) return false;
  char *path = format_string("%s/%s", root, name + 1);
  Text now = {0};
  bool changed = describe(root, path, &now) && strncmp(now.data, line, now.length - 1) != 0;
  if (changed) unlink(path);
  text_free(&now);
  release(path);
  return changed;
}

static void remove_damaged(const char *root) {
  char *path = format_string("%s/%s", root, INVENTORY), *rest = NULL;
  Text file = {0};
  bool removed = false;
  bool exists = access(path, F_OK) == 0;
  if (exists && sealed_read(path, &file)) {
    for (char *line = strtok_r(file.data, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest))
      removed |= remove_if_changed(root, line);
  } else if (exists) {
    glob_t files = compiled_files(root);
    for (size_t i = 0; i < files.gl_pathc; i++) unlink(files.gl_pathv[i]);
    globfree(&files);
    removed = true;
  }
  /* Or else a run that starts now would remove what this one compiles. */
  if (removed) take_inventory(root);
  text_free(&file);
  release(path);
}

/* Removes old files, or with `whole` the folders that hold them. */
static void remove_older(const char *root, const char *pattern, double seconds, bool whole) {
  glob_t found = {0};
  find(root, pattern, &found);
  for (size_t i = 0; i < found.gl_pathc; i++) {
    char *path = found.gl_pathv[i];
    struct stat status;
    if (stat(path, &status) != 0 || difftime(time(NULL), status.st_mtime) < seconds) continue;
    if (whole) *strrchr(path, '/') = '\0';
    remove_tree(path);
  }
  globfree(&found);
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

bool pocl_keeps_programs(void) {
  const char *setting = getenv("POCL_KERNEL_CACHE");
  return !setting || *setting != '0';
}

/* Where PoCL goes if nothing directs it. */
static char *default_folder(void) {
  const char *caches = getenv("XDG_CACHE_HOME"), *home = getenv("HOME");
  const char *name = pocl_keeps_programs() ? "kcache" : "uncached";
  if (caches && *caches) return format_string("%s/pocl/%s", caches, name);
  return home ? format_string("%s/.cache/pocl/%s", home, name)
              : format_string("/tmp/pocl/%s", name);
}

/* The user's choice, or else one in our cache, or if that will not work a temporary one. */
static PoclCache working_folder(const char *chosen) {
  char *ours = cache_folder();
  PoclCache cache = {0};
  if (chosen && *chosen)
    cache = (PoclCache){.folder = duplicate_string(chosen), .kind = POCL_FOLDER_SHARED};
  else if (ours)
    cache = (PoclCache){.folder = format_string("%s/pocl", ours), .kind = POCL_FOLDER_PRIVATE};
  release(ours);
  if (cache.folder && is_usable(cache.folder)) return cache;
  release(cache.folder);
  return (PoclCache){.folder = temporary_folder(), .kind = POCL_FOLDER_TEMPORARY};
}

bool pocl_cache_prepare(PoclCache *cache, Error *error) {
  if (cache->prepared) return true;
  const Client *client = &context_current()->client;
  const char *chosen = getenv(VARIABLE);
  if (client->set_variable && !cache->folder) *cache = working_folder(chosen);
  if (client->set_variable && cache->folder) {
    if (!client->set_variable(VARIABLE, cache->folder))
      return fail_run(error, "out of memory while setting %s", VARIABLE);
  } else if (chosen && !*chosen) {
    return fail_run(error, "%s is empty, on which PoCL aborts; unset it, or name a folder",
                    VARIABLE);
  } else if (!cache->folder) {
    *cache = (PoclCache){.folder = chosen ? duplicate_string(chosen) : default_folder()};
  }
  remove_damaged(cache->folder);
  cache->prepared = true;
  return true;
}

bool pocl_cache_check(const PoclCache *cache, Error *error) {
  return is_usable(cache->folder) ||
         fail_run(error,
                  "PoCL cannot keep its kernels in %s. Set %s to a folder with %.0f MB free, where "
                  "files can be written and run",
                  cache->folder, VARIABLE, NEEDED_BYTES / 1e6);
}

void pocl_cache_close(PoclCache *cache) {
  const char *root = cache->folder;
  if (!root) return;
  if (cache->kind == POCL_FOLDER_PRIVATE) {
    remove_older(root, "tempfile_*", DAY, false); /* PoCL leaves one at each start */
    remove_older(root, "[A-P][A-P]/*/last_accessed", UNUSED_DAYS * DAY, true);
  }
  if (cache->kind == POCL_FOLDER_TEMPORARY)
    remove_tree(root);
  else if (cache->prepared) /* or else damaged files would pass for sound */
    take_inventory(root);
  release(cache->folder);
  *cache = (PoclCache){0};
}
