#include "evaluate/ranks.h"

#include "base/clock.h"

#include <math.h>

const Ranks SINGLE_RANK = {.count = 1, .count_on_host = 1};

/* Asleep, since spinning would take a core from the solver. */
Envelope ranks_await(const Ranks *ranks, size_t rank) {
  const double shortest_pause = 2e-5, longest_pause = 1e-3;
  Envelope from = {0};
  for (double start = wall_seconds(); !ranks->peek(rank, &from);)
    sleep_seconds(fmin(shortest_pause + (wall_seconds() - start) / 20, longest_pause));
  return from;
}

void ranks_send(const Ranks *ranks, size_t rank, const void *bytes, size_t count) {
  ranks->send((Envelope){rank, count, TAG_DATA}, bytes);
}

void ranks_receive(const Ranks *ranks, size_t rank, void *bytes) {
  ranks->receive(ranks_await(ranks, rank), bytes);
}

Text ranks_take_text(const Ranks *ranks, Envelope from) {
  Text text = {allocate(from.bytes + 1, 1), from.bytes, from.bytes + 1};
  ranks->receive(from, text.data);
  return text;
}

void ranks_send_all(const Ranks *ranks, Tag tag, const void *bytes, size_t count) {
  for (size_t rank = 1; rank < ranks->count; rank++)
    ranks->send((Envelope){rank, count, tag}, bytes);
}

void error_add_rank(Error *error, size_t rank) {
  error_set(error, error->kind, "rank %zu: %s", rank, error->message);
}

bool ranks_agree(const Ranks *ranks, bool ok, Error *error) {
  if (ranks->rank != LEADER) {
    ranks_send(ranks, LEADER, ok ? &(Error){0} : error, sizeof *error);
    ranks_receive(ranks, LEADER, &ok);
    return ok;
  }
  for (size_t rank = 1; rank < ranks->count; rank++) {
    Error theirs;
    ranks_receive(ranks, rank, &theirs);
    if (!ok || !theirs.kind) continue;
    *error = theirs;
    error_add_rank(error, rank);
    ok = false;
  }
  ranks_send_all(ranks, TAG_DATA, &ok, sizeof ok);
  return ok;
}
