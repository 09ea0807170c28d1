#include "support.h"

#include <ctype.h>
#include <dirent.h>
#include <ftw.h>
#include <malloc.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

const char *const BOTH_NAMES[2] = {"b", "n0"};
const char *const SOBOL[] = {"sobol", "8", NULL}, *const FIT[] = {"fit", NULL};

bool is_exact(const double *outputs, double b, double n0) {
  static const double times[TIMES] = {0.5, 4};
  for (size_t i = 0; i < TIMES; i++)
    if (!(fabs(outputs[i] * (1 + b * n0 * times[i] / 2) / n0 - 1) < 1e-4)) return false;
  return true;
}

bool solves_exactly(pb_study *study, double b, double n0) {
  double outputs[TIMES];
  return pb_evaluate(study, BOTH_NAMES, 2, (double[]){b, n0}, 1, outputs, NULL, NULL) == PB_OK &&
         is_exact(outputs, b, n0);
}

static char scratch[] = "/tmp/pbsweep-api-XXXXXX";

int scratch_create(void **state) {
  (void)state;
  return mkdtemp(scratch) == NULL;
}

int scratch_remove(void **state) {
  (void)state;
  remove_tree(scratch);
  return 0;
}

static Path joined(const char *folder, const char *name) {
  Path path;
  assert_true(snprintf(path.text, sizeof path.text, "%s/%s", folder, name) < (int)sizeof path.text);
  return path;
}

Path in_scratch(const char *name) { return joined(scratch, name); }

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place) {
  (void)status, (void)kind, (void)place;
  return remove(path);
}

void remove_tree(const char *folder) { nftw(folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS); }

static uint64_t mix(uint64_t hash, int byte) { return (hash ^ (uint8_t)byte) * 0x100000001b3; }

static uint64_t file_hash(const char *path) {
  bool is_dated = strstr(path, "/run.json") || strstr(path, "/report.html");
  FILE *file = fopen(path, "rb");
  assert_non_null(file);
  uint64_t hash = 1;
  for (int byte = getc_unlocked(file); byte != EOF; byte = getc_unlocked(file))
    if (!is_dated || !isdigit(byte)) hash = mix(hash, byte);
  fclose(file);
  return hash;
}

uint64_t folder_hash(const char *folder) {
  DIR *listing = opendir(folder);
  assert_non_null(listing);
  uint64_t sum = 0;
  for (struct dirent *entry = readdir(listing); entry; entry = readdir(listing)) {
    if (strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0) continue;
    Path path = joined(folder, entry->d_name);
    struct stat status;
    assert_int_equal(stat(path.text, &status), 0);
    uint64_t hash = S_ISDIR(status.st_mode) ? folder_hash(path.text) : file_hash(path.text);
    for (const char *letter = entry->d_name; *letter; letter++) hash = mix(hash, *letter);
    sum += hash;
  }
  closedir(listing);
  return sum;
}

static size_t entry_count(const char *folder) {
  DIR *listing = opendir(folder);
  assert_non_null(listing);
  size_t count = 0;
  while (readdir(listing)) count++;
  closedir(listing);
  return count;
}

size_t open_file_count(void) { return entry_count("/proc/self/fd"); }
size_t thread_count(void) { return entry_count("/proc/self/task"); }

size_t __sanitizer_get_current_allocated_bytes(void) __attribute__((weak));

double heap_bytes(void) {
  if (__sanitizer_get_current_allocated_bytes)
    return (double)__sanitizer_get_current_allocated_bytes();
  struct mallinfo2 heap = mallinfo2();
  return (double)(heap.uordblks + heap.hblkhd);
}
