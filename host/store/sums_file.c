#include "store/sums_file.h"

#include "base/os.h"
#include "store/disk.h"
#include "store/owned.h"

#include <string.h>
#include <xxhash.h>

/* Raise it when any tally changes the layout or the meaning of its sums, and migrate the older:
 * they are all that a run with `store = false` keeps. */
enum { SUMS_VERSION = 1 };

/* It follows the sums. */
typedef struct {
  uint64_t version, identity, checksum;
} SumsSeal;

static uint64_t checksum_of(const Results *results, const char *bytes, size_t count) {
  return XXH3_64bits_withSeed(bytes, count, results->manifest->key);
}

bool sums_file_write(const Results *results, uint64_t identity, const Text *sums, Error *error) {
  SumsSeal seal = {SUMS_VERSION, identity, checksum_of(results, sums->data, sums->length)};
  char *path = format_string("%s/" SUMS_FILE, results->folder);
  Draft draft;
  bool ok = draft_open(&draft, path, error) &&
            draft_append(&draft, text_string(sums), sums->length, error) &&
            draft_append(&draft, &seal, sizeof seal, error);
  /* The file that it replaces is the only other copy. */
  if (ok) os_flush(draft.descriptor);
  release(path);
  return draft_close(&draft, ok, error);
}

static SumsState unseal(const Results *results, uint64_t identity, Text *sums) {
  SumsSeal seal;
  if (sums->length < sizeof seal) return SUMS_DAMAGED;
  sums->length -= sizeof seal;
  memcpy(&seal, sums->data + sums->length, sizeof seal);
  if (seal.checksum != checksum_of(results, sums->data, sums->length)) return SUMS_DAMAGED;
  return seal.version == SUMS_VERSION && seal.identity == identity ? SUMS_INTACT
                                                                   : SUMS_OF_ANOTHER_KIND;
}

SumsState sums_file_read(const Results *results, uint64_t identity, Text *sums) {
  if (!disk_has(results->folder, SUMS_FILE)) return SUMS_MISSING;
  SumsState state = disk_read(results->folder, SUMS_FILE, SIZE_MAX, sums)
                        ? unseal(results, identity, sums)
                        : SUMS_DAMAGED;
  if (state != SUMS_INTACT) text_free(sums);
  return state;
}

static bool is_sums_file(const char *name, const void *context) {
  (void)context;
  return strcmp(name, SUMS_FILE) == 0 || strcmp(name, SUMS_FILE ".part") == 0;
}

bool sums_file_remove(const char *folder, Error *error) {
  return disk_remove_files(folder, is_sums_file, NULL, error);
}
