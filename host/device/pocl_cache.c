#include "device/pocl_cache.h"

#include "base/context.h"
#include "base/files.h"
#include "base/memory.h"
#include "base/os.h"
#include "device/sealed.h"

#include <stdlib.h>
#include <string.h>
#include <time.h>

/* The inventory has a line for each compiled file: size, time of change and
 * path. Reading the files themselves would slow every start. */
static const char INVENTORY[] = "pbsweep-inventory", VARIABLE[] = "POCL_CACHE_DIR";
static const double NEEDED_BYTES = 32e6, DAY = 86400, UNUSED_DAYS = 60;

static void visit_compiled_files(const char *root, OsVisitor *visit, void *data) {
  os_visit_matches(root, "[A-P][A-P]/*/program.bc", visit, data);
  os_visit_matches(root, "[A-P][A-P]/*/*/*/*.so", visit, data);
}

/* Appends the file's line of the inventory, if it exists. */
static bool describe(const char *root, const char *path, Text *lines) {
  OsStatus status = os_status(path);
  if (status.kind == OS_MISSING) return false;
  text_printf(lines, "%lld:%lld.%ld %s\n", (long long)status.size,
              (long long)status.modified.tv_sec, status.modified.tv_nsec, path + strlen(root) + 1);
  return true;
}

typedef struct {
  const char *root;
  Text lines;
} CacheInventory;

static void add_to_inventory(const char *path, void *data) {
  CacheInventory *inventory = data;
  describe(inventory->root, path, &inventory->lines);
}

static void take_inventory(const char *root) {
  CacheInventory inventory = {.root = root};
  visit_compiled_files(root, add_to_inventory, &inventory);
  char *path = format_string("%s/%s", root, INVENTORY);
  sealed_write(path, text_string(&inventory.lines), inventory.lines.length);
  release(path);
  text_free(&inventory.lines);
}

static bool remove_if_changed(const char *root, const char *line) {
  const char *name = strchr(line, ' ');
  if (!name || strstr(name, "..")) return false;
  char *path = format_string("%s/%s", root, name + 1);
  Text now = {0};
  bool changed = describe(root, path, &now) && strncmp(now.data, line, now.length - 1) != 0;
  if (changed) os_remove_file(path);
  text_free(&now);
  release(path);
  return changed;
}

static void remove_file(const char *path, void *unused) {
  (void)unused;
  os_remove_file(path);
}

static void remove_damaged(const char *root) {
  char *path = format_string("%s/%s", root, INVENTORY), *rest = NULL;
  Text file = {0};
  bool removed = false;
  bool exists = os_exists(path);
  if (exists && sealed_read(path, &file)) {
    for (char *line = strtok_r(file.data, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest))
      removed |= remove_if_changed(root, line);
  } else if (exists) {
    visit_compiled_files(root, remove_file, NULL);
    removed = true;
  }
  /* Or else a run that starts now would remove what this one compiles. */
  if (removed) take_inventory(root);
  text_free(&file);
  release(path);
}

static bool is_older(const char *path, double seconds) {
  OsStatus status = os_status(path);
  return status.kind != OS_MISSING && difftime(time(NULL), status.modified.tv_sec) >= seconds;
}

/* PoCL leaves a temporary file at each start. */
static void remove_old_temporary(const char *path, void *unused) {
  (void)unused;
  if (is_older(path, DAY)) os_remove_tree(path);
}

/* Each program has a folder, with a file that PoCL touches on every use. */
static void remove_unused_program(const char *stamp, void *unused) {
  (void)unused;
  if (!is_older(stamp, UNUSED_DAYS * DAY)) return;
  char *folder = format_string("%.*s", (int)(strrchr(stamp, '/') - stamp), stamp);
  os_remove_tree(folder);
  release(folder);
}

static bool is_usable(const char *folder) {
  OsDisk disk;
  return folder_create(folder, &(Error){0}) && os_may_use_folder(folder) &&
         os_disk(folder, &disk) && disk.runs_programs && disk.free_bytes >= NEEDED_BYTES;
}

static char *temporary_folder(void) {
  const char *const places[] = {getenv("TMPDIR"), "/tmp", "/var/tmp", "/dev/shm"};
  for (size_t i = 0; i < COUNT_OF(places); i++) {
    if (!places[i] || !os_exists(places[i]) || !is_usable(places[i])) continue;
    char *folder = format_string("%s/pbsweep-XXXXXX", places[i]);
    if (os_create_private_folder(folder)) return folder;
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
    os_visit_matches(root, "tempfile_*", remove_old_temporary, NULL);
    os_visit_matches(root, "[A-P][A-P]/*/last_accessed", remove_unused_program, NULL);
  }
  if (cache->kind == POCL_FOLDER_TEMPORARY)
    os_remove_tree(root);
  else if (cache->prepared) /* or else damaged files would pass for sound */
    take_inventory(root);
  release(cache->folder);
  *cache = (PoclCache){0};
}
