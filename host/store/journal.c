/* The file is a header, the study's manifest, and records. A record is a RecordHead and a batch's
 * arrays; one that a killed run left unfinished fails its checksum. A head without instances says
 * that the cards' fill, which starts at 0, has changed to its `question`. */
#include "store/journal.h"

#include "base/attempt.h"
#include "base/files.h"
#include "base/option_names.h"
#include "base/os.h"
#include "store/disk.h"
#include "store/json.h"
#include "store/lock.h"
#include "store/owned.h"

#include <errno.h>
#include <string.h>
#include <xxhash.h>

static const char SIGNATURE[24] = "pbsweep journal 1\n";

typedef struct {
  char signature[sizeof SIGNATURE];
  uint64_t replaces; /* the hash of the run.json that the user has agreed to lose, or 0 */
  uint64_t manifest_bytes;
} JournalHeader;

typedef struct {
  uint64_t count, question, rate_evaluations, checksum;
} RecordHead;

struct Journal {
  char *folder, *path;
  int file;
  size_t made_folders;
  bool replaying;
  uint64_t end; /* of the last record that counts */
  uint64_t fill, written_fill;
  JournalCounts counts;
};

static bool read_at(const Journal *journal, uint64_t *at, void *bytes, size_t count) {
  if (os_read_at(journal->file, *at, bytes, count) != (ptrdiff_t)count) return false;
  *at += count;
  return true;
}

static bool cannot_write(const Journal *journal, Error *error) {
  return fail_run(error, "cannot write %s: %s", journal->path, strerror(errno));
}

static bool append(Journal *journal, const void *bytes, size_t count, Error *error) {
  if (!os_write(journal->file, bytes, count)) return cannot_write(journal, error);
  journal->end += count;
  return true;
}

static uint64_t hash_of_results(const char *folder) {
  Text text = {0};
  bool found = disk_read(folder, MANIFEST_FILE, SIZE_MAX - 1, &text);
  uint64_t hash = found ? XXH3_64bits(text.data, text.length) : 0;
  text_free(&text);
  return hash;
}

/* NULL if the run that began the file did not get as far as to describe its study. */
static Manifest *read_manifest(Journal *journal, const JournalHeader *header,
                               const DesignTypes *types) {
  if (header->manifest_bytes > os_file_status(journal->file).size) return NULL;
  char *text = allocate(header->manifest_bytes, 1);
  journal->end = sizeof *header;
  Manifest *manifest = read_at(journal, &journal->end, text, header->manifest_bytes)
                           ? manifest_parse(text, header->manifest_bytes, types, &(Error){0})
                           : NULL;
  release(text);
  return manifest;
}

static bool may_resume(const Destination *to, const Manifest *begun, const Manifest *wanted,
                       Error *error) {
  if (!to->resume)
    return fail_input(error,
                      "%s holds an unfinished run; go on with it with %s, replace it with %s, or "
                      "choose another folder with %s",
                      to->folder, option_switch("resume").text, option_switch("force").text,
                      option_name("output").text);
  return manifest_continues(begun, wanted, error) ||
         fail_input(error,
                    "cannot go on with the run in %s: %s\nUndo the change, replace it with %s, or "
                    "choose another folder with %s",
                    to->folder, error->message, option_switch("force").text,
                    option_name("output").text);
}

/* False if the file is no journal. A kill may leave part of a header, and a power cut zeros. */
static bool read_header(const Journal *journal, JournalHeader *header) {
  static const char zeros[sizeof SIGNATURE];
  *header = (JournalHeader){0};
  ptrdiff_t got = os_read_at(journal->file, 0, header, sizeof *header);
  size_t compared = got < (ptrdiff_t)sizeof SIGNATURE ? (size_t)got : sizeof SIGNATURE;
  return got >= 0 && (memcmp(header->signature, SIGNATURE, compared) == 0 ||
                      memcmp(header->signature, zeros, compared) == 0);
}

static bool take_up(Journal *journal, Destination *to, const Manifest *wanted, Error *error) {
  JournalHeader header;
  if (!read_header(journal, &header))
    return fail_input(error, "%s is in the way; move it, or choose another folder with %s",
                      journal->path, option_name("output").text);
  Manifest *begun = to->force ? NULL : read_manifest(journal, &header, wanted->design_types);
  if (!begun) return true;
  journal->replaying = may_resume(to, begun, wanted, error);
  to->force = header.replaces && header.replaces == hash_of_results(to->folder);
  manifest_free(begun);
  return journal->replaying;
}

static bool in_use(const Journal *journal, Error *error) {
  return fail_input(error, "another run is writing these results in %s; wait for it, or stop it",
                    journal->folder);
}

static bool open_file(Journal *journal, int creation, Error *error) {
  journal->file = os_open(journal->path, OS_READ | OS_WRITE | OS_APPEND | OS_NO_LINK | creation);
  if (journal->file < 0) return cannot_write(journal, error);
  return lock_all_chunks(journal->file) || in_use(journal, error);
}

/* Cuts the last name off a path; false if there is no other. */
static bool cut_to_parent(char *path) {
  size_t length = strlen(path);
  while (length && path[length - 1] == '/') length--;
  while (length && path[length - 1] != '/') length--;
  path[length] = '\0';
  return length > 0;
}

static size_t count_missing_folders(const char *folder) {
  char *path = duplicate_string(folder);
  size_t count = 0;
  for (bool more = true; more && !os_exists(path); more = cut_to_parent(path)) count++;
  release(path);
  return count;
}

static bool begin_anew(Journal *journal, const Destination *to, const Manifest *manifest,
                       Error *error) {
  journal->made_folders = count_missing_folders(to->folder);
  if (journal->file < 0 &&
      !(folder_create(to->folder, error) && open_file(journal, OS_CREATE, error)))
    return false;
  Text text = {0};
  json_append_text(&text, manifest->json);
  JournalHeader header = {.replaces = to->force ? hash_of_results(to->folder) : 0,
                          .manifest_bytes = text.length};
  memcpy(header.signature, SIGNATURE, sizeof SIGNATURE);
  journal->end = 0;
  bool ok = (os_truncate(journal->file, 0) || cannot_write(journal, error)) &&
            append(journal, &header, sizeof header, error) &&
            append(journal, text.data, text.length, error);
  text_free(&text);
  return ok;
}

static void abandon(void *journal) { journal_close(journal, true); }

static Journal *journal_new(const char *folder) {
  Journal *journal = allocate(1, sizeof *journal);
  journal->file = -1;
  journal->folder = duplicate_string(folder);
  journal->path = format_string("%s/" JOURNAL_FILE, folder);
  return journal;
}

/* It takes no lock, since shards may all be looking at once. */
bool journal_rule_out(const Destination *destination, const Manifest *manifest, Error *error) {
  Journal *journal = journal_new(destination->folder);
  IF_OUT_OF_MEMORY(abandon, journal);
  journal->file = os_open(journal->path, OS_READ | OS_NO_LINK | OS_NO_WAIT);
  JournalHeader header;
  Destination copy = *destination;
  bool found = journal->file >= 0 && read_header(journal, &header);
  bool ok = !found || (lock_is_held(journal->file) ? in_use(journal, error)
                                                   : take_up(journal, &copy, manifest, error));
  ok = ok && results_check(destination, manifest, error);
  journal_close(journal, !(found && ok));
  return ok;
}

Journal *journal_open(Destination *destination, const Manifest *manifest, Error *error) {
  Journal *journal = journal_new(destination->folder);
  IF_OUT_OF_MEMORY(abandon, journal);
  bool ok = (!disk_has(destination->folder, JOURNAL_FILE) ||
             (open_file(journal, 0, error) && take_up(journal, destination, manifest, error))) &&
            results_check(destination, manifest, error) &&
            (journal->replaying || begin_anew(journal, destination, manifest, error));
  destination->force |= destination->resume;
  if (ok) return journal;
  journal_close(journal, true);
  return NULL;
}

void journal_close(Journal *journal, bool keep) {
  if (!journal) return;
  if (!keep) os_remove_file(journal->path);
  if (journal->file >= 0) lock_close(journal->file);
  for (size_t i = 0; !keep && i < journal->made_folders; i++) {
    os_remove_empty_folder(journal->folder); /* unless it has results now */
    cut_to_parent(journal->folder);
  }
  release(journal->folder);
  release(journal->path);
  release(journal);
}

/* Another version may solve differently, so its answers are not taken. */
static uint64_t question_of(const Problem *problem, const Batch *batch) {
  uint64_t hash = XXH3_64bits(PBSWEEP_VERSION, sizeof PBSWEEP_VERSION);
  hash = XXH3_64bits_withSeed(&problem->fingerprint, sizeof problem->fingerprint, hash);
  /* A problem keeps its fingerprint at every resolution. */
  const ClassGrid *grid = &problem->shape->grid;
  hash = XXH3_64bits_withSeed(grid->volumes, grid->class_count * sizeof *grid->volumes, hash);
  hash = XXH3_64bits_withSeed(&problem->solver.rtol, sizeof problem->solver.rtol, hash);
  return XXH3_64bits_withSeed(batch->values,
                              batch->count * problem->varied_count * sizeof *batch->values, hash);
}

static uint64_t checksum_of(BatchArrays arrays, uint64_t seed) {
  for (size_t i = 0; i < COUNT_OF(arrays.items); i++)
    seed = XXH3_64bits_withSeed(arrays.items[i].start, arrays.items[i].bytes, seed);
  return seed;
}

static bool read_record(Journal *journal, const Problem *problem, Batch *batch) {
  uint64_t at = journal->end;
  RecordHead head;
  if (!read_at(journal, &at, &head, sizeof head) || head.count == 0 || head.count > batch->count)
    return false;
  Batch answered = batch_part(problem, batch, 0, head.count);
  if (head.question != question_of(problem, &answered)) return false;
  BatchArrays arrays = batch_arrays(problem, &answered);
  for (size_t i = 0; i < COUNT_OF(arrays.items); i++)
    if (!read_at(journal, &at, arrays.items[i].start, arrays.items[i].bytes)) return false;
  if (head.checksum != checksum_of(arrays, head.rate_evaluations)) return false;
  answered.rate_evaluations = head.rate_evaluations;
  *batch = answered;
  journal->end = at;
  return true;
}

bool journal_replay(Journal *journal, const Problem *problem, Batch *batch) {
  if (!journal->replaying) return false;
  journal->replaying = read_record(journal, problem, batch);
  if (!journal->replaying) return false;
  journal->counts.replayed += batch->count;
  journal->counts.kept += batch->count;
  return true;
}

static RecordHead head_of_fill(uint64_t fill) {
  return (RecordHead){.question = fill, .checksum = XXH3_64bits(&fill, sizeof fill)};
}

uint64_t journal_fill(Journal *journal, uint64_t present) {
  uint64_t at = journal->end;
  RecordHead head = {0};
  journal->replaying = journal->replaying && read_at(journal, &at, &head, sizeof head) &&
                       (head.count > 0 || head.checksum == head_of_fill(head.question).checksum);
  if (!journal->replaying) {
    journal->fill = present;
  } else if (head.count == 0) {
    journal->fill = journal->written_fill = head.question;
    journal->end = at;
  }
  return journal->fill;
}

bool journal_append(Journal *journal, const Problem *problem, const Batch *batch, Error *error) {
  bool is_first = journal->counts.kept == journal->counts.replayed;
  if (is_first && !os_truncate(journal->file, journal->end)) return cannot_write(journal, error);
  RecordHead change = head_of_fill(journal->fill);
  if (journal->fill != journal->written_fill && !append(journal, &change, sizeof change, error))
    return false;
  journal->written_fill = journal->fill;
  BatchArrays arrays = batch_arrays(problem, batch);
  RecordHead head = {batch->count, question_of(problem, batch), batch->rate_evaluations,
                     checksum_of(arrays, batch->rate_evaluations)};
  bool ok = append(journal, &head, sizeof head, error);
  for (size_t i = 0; ok && i < COUNT_OF(arrays.items); i++)
    ok = append(journal, arrays.items[i].start, arrays.items[i].bytes, error);
  if (ok) journal->counts.kept += batch->count;
  return ok;
}

JournalCounts journal_counts(const Journal *journal) { return journal->counts; }
bool journal_is_replaying(const Journal *journal) { return journal->replaying; }
