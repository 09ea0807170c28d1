/* The tree of folders: what is in it, and changes to it. */
#include "base/attempt.h"
#include "base/os.h"
#include "base/text.h"

#include <dirent.h>
#include <ftw.h>
#include <glob.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static OsStatus status_from(const struct stat *status) {
  OsFileKind kind = OS_OTHER;
  if (S_ISREG(status->st_mode)) kind = OS_REGULAR_FILE;
  if (S_ISDIR(status->st_mode)) kind = OS_FOLDER;
#ifdef __APPLE__
  return (OsStatus){kind, (uint64_t)status->st_size, status->st_mtimespec};
#else
  return (OsStatus){kind, (uint64_t)status->st_size, status->st_mtim};
#endif
}

OsStatus os_status(const char *path) {
  struct stat status;
  return stat(path, &status) == 0 ? status_from(&status) : (OsStatus){0};
}

OsStatus os_link_status(const char *path) {
  struct stat status;
  return lstat(path, &status) == 0 ? status_from(&status) : (OsStatus){0};
}

OsStatus os_file_status(int file) {
  struct stat status;
  return fstat(file, &status) == 0 ? status_from(&status) : (OsStatus){0};
}

bool os_exists(const char *path) { return access(path, F_OK) == 0; }
bool os_may_use_folder(const char *path) { return access(path, R_OK | W_OK | X_OK) == 0; }

bool os_rename(const char *from, const char *to) { return rename(from, to) == 0; }
bool os_remove_file(const char *path) { return unlink(path) == 0; }
bool os_create_folder(const char *path) { return mkdir(path, 0777) == 0; }
bool os_create_private_folder(char *path) { return mkdtemp(path) != NULL; }
bool os_remove_empty_folder(const char *path) { return rmdir(path) == 0; }

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place) {
  (void)status;
  (void)kind;
  (void)place;
  remove(path);
  return 0;
}

void os_remove_tree(const char *path) { nftw(path, remove_entry, 8, FTW_DEPTH | FTW_PHYS); }

OsListing *os_listing_open(const char *folder) {
  DIR *listing = opendir(folder);
  if (!listing) check_errno_for_memory();
  return (OsListing *)listing;
}

const char *os_listing_next(OsListing *listing) {
  for (struct dirent *entry = readdir((DIR *)listing); entry; entry = readdir((DIR *)listing))
    if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0) return entry->d_name;
  return NULL;
}

bool os_listing_remove_file(OsListing *listing, const char *name) {
  return unlinkat(dirfd((DIR *)listing), name, 0) == 0;
}

void os_listing_close(void *listing) { closedir(listing); }

static void free_matches(void *matches) { globfree(matches); }

void os_visit_matches(const char *root, const char *pattern, OsVisitor *visit, void *data) {
  Text escaped = {0};
  for (const char *at = root; *at; at++)
    text_printf(&escaped, "%s%c", strchr("*?[\\", *at) ? "\\" : "", *at);
  text_printf(&escaped, "/%s", pattern);
  glob_t matches = {0};
  glob(escaped.data, GLOB_NOSORT, NULL, &matches);
  text_free(&escaped);
  IF_OUT_OF_MEMORY(free_matches, &matches);
  for (size_t i = 0; i < matches.gl_pathc; i++) visit(matches.gl_pathv[i], data);
  globfree(&matches);
}
