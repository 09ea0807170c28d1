/* Sums over instances, formed as their results arrive, on any threads and in any order.
 *
 * The instances are cut into spans of a fixed length. Each span is summed from its start to its
 * end, and spans are joined in pairs, pairs of pairs and so on. So every sum is rounded in the same
 * way, however the work was shared out. Results that come before their turn wait as a copy. */
#pragma once
#include "base/text.h"
#include "problem/batch.h"

/* One kind of sums. They are plain bytes without pointers, since they are sent and saved. The
 * functions run on several threads at once, and must not allocate. */
typedef struct Tally Tally;
struct Tally {
  size_t bytes, scratch_bytes;
  uint64_t group; /* neighbouring instances that `add` must see together; 0 means 1 */
  uint64_t span;  /* instances, in whole groups; 0 if the sums do not depend on the order */
  uint64_t reach; /* it has no use for the instances from this one on; 0 means that it takes all */
  uint64_t identity; /* tells apart sums of one study and size that mean different things */

  void (*clear)(const Tally *tally, void *sums); /* they come zeroed; may be NULL */
  /* The block's outputs are NaN where an instance has failed. How the instances are cut into blocks
   * must not change the sums. */
  void (*add)(const Tally *tally, void *sums, uint64_t first, const Batch *block, void *scratch);
  /* Adds the sums of the instances that follow, and may spoil those. The result is of the instances
   * from `first` to before `end`. */
  void (*merge)(const Tally *tally, void *sums, void *later, uint64_t first, uint64_t end,
                void *scratch);
};

enum { MOST_TALLIES = 8 };

/* Those that have a group or a span must agree on it. */
typedef struct {
  const Tally *items[MOST_TALLIES];
  size_t count;
} Tallies;

typedef struct Gathering Gathering;

/* For the instances from `first` to before `end`. The problem and each tally must outlive it. */
Gathering *gathering_open(const Problem *problem, Tallies tallies, uint64_t first, uint64_t end);
void gathering_close(Gathering *gathering);

/* Takes the values, outputs, status and remarks of instances that it does not have yet.
 * Thread-safe, as are the next three. */
void gathering_add(Gathering *gathering, uint64_t first, const Batch *block);

/* How many instances it has from `first` on, without a gap. */
uint64_t gathering_held_from(Gathering *gathering, uint64_t first);

/* Appends all that it has, for a gathering with the same identity. Giving away empties it. */
void gathering_export(Gathering *gathering, bool gives_away, Text *bytes);
/* False if the bytes are not an export of other instances than it has. */
bool gathering_import(Gathering *gathering, const void *bytes, size_t count);

/* The size of its export once it has all instances. */
size_t gathering_whole_bytes(const Gathering *gathering);

/* It stays the same when the study is extended, if the sums so far remain of use. */
uint64_t gathering_identity(const Gathering *gathering);

/* Forgets each stretch of instances that does not begin at a multiple of `length`. */
void gathering_align(Gathering *gathering, uint64_t length);

/* Joins everything, after which it takes and exports nothing more. False if instances are missing.
 */
bool gathering_finish(Gathering *gathering);
/* Of a finished gathering. */
const void *gathering_sums(const Gathering *gathering, const Tally *tally);

/* Sets the outputs to NaN at the times by which an instance had failed. */
void blank_failures(const Problem *problem, const Batch *block);
