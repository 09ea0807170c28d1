/* Processes that share a run. Rank 0, the leader, gives out the work and does the talking. The
 * client supplies the means of sending messages, so the library itself needs no MPI. */
#pragma once
#include "base/text.h"

#include <stdint.h>

enum { LEADER = 0 };
#define ANY_RANK SIZE_MAX

typedef enum {
  TAG_DATA,
  /* The leader's orders: to prepare its devices, a share of a batch, a store's chunks, a
   * resolution, the end. */
  TAG_PREPARE,
  TAG_SOLVE,
  TAG_FILL,
  TAG_RESOLVE,
  TAG_STOP,
  TAG_TAKE, /* to the leader's schedule, while a store is filled */
  TAG_DONE,
  TAG_SUMS,
  TAG_FAIL,
  TAG_LEAVE,
} Tag;

typedef struct {
  size_t rank, bytes;
  Tag tag;
} Envelope;

/* Messages between two ranks keep their order. All ranks run the same program, so structs travel as
 * bytes. One thread at a time may call the operations; with one rank, none is ever called. */
typedef struct {
  size_t rank, count;
  size_t on_host, count_on_host;
  void (*send)(Envelope to, const void *bytes);
  bool (*peek)(size_t rank, Envelope *from); /* does not wait */
  void (*receive)(Envelope from, void *bytes);
  void (*finish)(void); /* no message will follow; may be called again */
} Ranks;

extern const Ranks SINGLE_RANK;

/* Waits for the rank's next message, without taking it. */
Envelope ranks_await(const Ranks *ranks, size_t rank);

/* With TAG_DATA. Both sides know the size. */
void ranks_send(const Ranks *ranks, size_t rank, const void *bytes, size_t count);
void ranks_receive(const Ranks *ranks, size_t rank, void *bytes);
Text ranks_take_text(const Ranks *ranks, Envelope from);

/* On the leader: the same message to every other rank. */
void ranks_send_all(const Ranks *ranks, Tag tag, const void *bytes, size_t count);

/* Every rank calls it. True if all passed `ok`; otherwise the leader has the first error. */
bool ranks_agree(const Ranks *ranks, bool ok, Error *error);

/* Says in the error which rank it comes from. */
void error_add_rank(Error *error, size_t rank);
