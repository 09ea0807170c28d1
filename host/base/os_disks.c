/* The file systems that are mounted. */
#include "base/memory.h"
#include "base/os.h"

#include <math.h>

#ifdef __APPLE__
#include <sys/mount.h>

/* Its statvfs counts blocks in 32 bits. */
bool os_disk(const char *path, OsDisk *disk) {
  struct statfs status;
  if (statfs(path, &status) != 0) return false;
  disk->free_bytes = status.f_blocks ? (double)status.f_bavail * (double)status.f_bsize : INFINITY;
  disk->runs_programs = !(status.f_flags & MNT_NOEXEC);
  return true;
}

/* What statfs tells of a mount does not include how it locks. */
const char *os_local_lock_option(const char *path) {
  (void)path;
  return NULL;
}

#else
#include <limits.h>
#include <mntent.h>
#include <stdlib.h>
#include <string.h>
#include <sys/statvfs.h>

bool os_disk(const char *path, OsDisk *disk) {
  struct statvfs status;
  if (statvfs(path, &status) != 0) return false;
  disk->free_bytes = status.f_blocks ? (double)status.f_bavail * (double)status.f_frsize : INFINITY;
  disk->runs_programs = !(status.f_flag & ST_NOEXEC);
  return true;
}

/* Ours are fcntl's locks, so NFS's local_lock=flock leaves them alone. Lustre has a nolock too,
 * which means something else. */
static const char *local_lock_option(const struct mntent *mount) {
  static const struct {
    const char *type, *option;
  } local[] = {
      {"lustre", "localflock"},    {"nfs", "nolock"},          {"nfs", "local_lock=all"},
      {"nfs", "local_lock=posix"}, {"nfs4", "local_lock=all"}, {"nfs4", "local_lock=posix"},
      {"gfs2", "localflocks"},     {"cifs", "nobrl"},          {"smb3", "nobrl"}};
  for (size_t i = 0; i < COUNT_OF(local); i++)
    if (strcmp(mount->mnt_type, local[i].type) == 0 && hasmntopt(mount, local[i].option))
      return local[i].option;
  return NULL;
}

static bool lies_in(const char *path, const char *folder) {
  size_t length = strcmp(folder, "/") == 0 ? 0 : strlen(folder);
  return strncmp(path, folder, length) == 0 && (path[length] == '/' || !path[length]);
}

const char *os_local_lock_option(const char *path) {
  char real[PATH_MAX], line[2 * PATH_MAX];
  FILE *mounts = realpath(path, real) ? setmntent("/proc/self/mounts", "r") : NULL;
  if (!mounts) return NULL;
  const char *option = NULL;
  size_t deepest = 0;
  /* Of two mounts in one place, the later hides the earlier. */
  for (struct mntent mount; getmntent_r(mounts, &mount, line, sizeof line);) {
    if (strlen(mount.mnt_dir) < deepest || !lies_in(real, mount.mnt_dir)) continue;
    deepest = strlen(mount.mnt_dir);
    option = local_lock_option(&mount);
  }
  endmntent(mounts);
  return option;
}

#endif
