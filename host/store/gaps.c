#include "store/gaps.h"

#include "base/option_names.h"
#include "store/chunks.h"

#include <inttypes.h>

/* Rising numbers, written as ranges in the way of sbatch's --array: "0-3,7". */
typedef struct {
  Text text;
  uint64_t first, end; /* the range that is still growing */
  size_t room;         /* characters, past which the list ends in "..." */
} RangeList;

static void close_range(RangeList *list) {
  if (list->end == list->first || list->text.length > list->room) return;
  text_printf(&list->text, "%s%" PRIu64, list->text.length ? "," : "", list->first);
  if (list->end - list->first > 1) text_printf(&list->text, "-%" PRIu64, list->end - 1);
  if (list->text.length > list->room) text_append(&list->text, "...");
}

static void add_range(RangeList *list, uint64_t first, uint64_t end) {
  if (first > list->end || list->end == list->first) {
    close_range(list);
    list->first = first;
  }
  list->end = end;
}

typedef struct {
  RangeList instances, shards;
  uint64_t missing, damaged; /* instances; the first count includes the second */
  uint64_t shard_count;
} Gaps;

static uint64_t shard_of(const Manifest *manifest, uint64_t chunk, uint64_t shard_count) {
  __extension__ typedef unsigned __int128 Wide;
  return (uint64_t)((Wide)chunk * shard_count / manifest_chunk_count(manifest));
}

static void find_gaps(const Layout *layout, Gaps *gaps) {
  const Manifest *manifest = layout->manifest;
  Chunks chunks = {.layout = layout};
  for (uint64_t chunk = 0; chunk < manifest_chunk_count(manifest); chunk++) {
    uint64_t wanted = manifest_instances_in(manifest, chunk, chunk + 1);
    uint64_t held = chunks_verify(&chunks, chunk), first = chunk * manifest->chunk_length;
    if (held == wanted) continue;
    gaps->missing += wanted - held;
    if (!held && chunks_has_receipt(&chunks, chunk)) gaps->damaged += wanted;
    add_range(&gaps->instances, first + held, first + wanted);
    uint64_t shard = shard_of(manifest, chunk, gaps->shard_count);
    add_range(&gaps->shards, shard, shard + 1);
  }
  close_range(&gaps->instances);
  close_range(&gaps->shards);
  chunks_close(&chunks);
}

bool gaps_check(const Layout *layout, Error *error) {
  json_int_t shards = json_integer_value(json_object_get(layout->manifest->json, "shards"));
  Gaps gaps = {
      .instances.room = 300, .shards.room = 2000, .shard_count = shards > 0 ? (uint64_t)shards : 0};
  find_gaps(layout, &gaps);
  Text message = {0};
  text_printf(&message, "%s lacks %" PRIu64 " of %" PRIu64 " instances", layout->root, gaps.missing,
              layout->manifest->instances);
  if (gaps.damaged) text_printf(&message, " (%" PRIu64 " are damaged)", gaps.damaged);
  text_printf(&message, ": %s\n", text_string(&gaps.instances.text));
  if (gaps.shard_count) {
    char *shard = format_string("I/%" PRIu64, gaps.shard_count);
    text_printf(&message, "Missing shards: %s. Let them finish, or run each again with %s",
                text_string(&gaps.shards.text), option_value("shard", shard).text);
    release(shard);
  } else {
    text_printf(&message, "Run the study again with %s to solve them",
                option_switch("resume").text);
  }
  bool ok = gaps.missing == 0 || fail_run(error, "%s", message.data);
  text_free(&message);
  text_free(&gaps.instances.text);
  text_free(&gaps.shards.text);
  return ok;
}
