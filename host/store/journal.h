/* What an adaptive method has had solved, in order, so that a run can resume by replaying it. The
 * file lies in the results' folder until the run is over. */
#pragma once
#include "problem/batch.h"
#include "store/results.h"

#define JOURNAL_FILE "evaluations.journal"

typedef struct Journal Journal;

/* Applies the rules of results_check, and leaves earlier results as they are. Sets the
 * destination's `force` if the run may replace them in the end. */
Journal *journal_open(Destination *destination, const Manifest *manifest, Error *error);
/* Removes the file unless `keep`. */
void journal_close(Journal *journal, bool keep);

/* results_check, for a run that keeps no journal: one that it finds counts as unfinished results,
 * and is removed if the run may replace those. */
bool journal_rule_out(const Destination *destination, const Manifest *manifest, Error *error);

/* If the next record is of the batch's first instances, fills those in and cuts the batch down to
 * them. Once one is not, the rest of the journal is dropped. */
bool journal_replay(Journal *journal, const Problem *problem, Batch *batch);
bool journal_append(Journal *journal, const Problem *problem, const Batch *batch, Error *error);

/* The number of instances that fill the cards: `present`, but during a replay what it was when the
 * next batch was asked for. */
uint64_t journal_fill(Journal *journal, uint64_t present);

typedef struct {
  uint64_t replayed, kept; /* instances; the second counts the first too */
} JournalCounts;

JournalCounts journal_counts(const Journal *journal);
/* If so, it may hold more than it has counted. */
bool journal_is_replaying(const Journal *journal);
