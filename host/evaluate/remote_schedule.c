#include "evaluate/remote_schedule.h"

#include "base/attempt.h"

/* Sums travel in packets, which the leader can take even when it has no memory left for them. */
enum { PACKET_BYTES = 64 << 10 };

/* Expects a task in reply unless `reply` is NULL. */
static void tell_leader(RemoteSchedule *remote, Tag tag, const void *bytes, size_t count,
                        Task *reply) {
  pthread_mutex_lock(&remote->lock);
  remote->ranks->send((Envelope){LEADER, count, tag}, bytes);
  if (reply) ranks_receive(remote->ranks, LEADER, reply);
  pthread_mutex_unlock(&remote->lock);
}

static Task take(void *remote, TaskRequest request) {
  Task task = {0};
  tell_leader(remote, TAG_TAKE, &request, sizeof request, &task);
  return task;
}

static void done(void *remote, Task task) {
  tell_leader(remote, TAG_DONE, &task, sizeof task, NULL);
}

static void fail(void *remote, const Error *error) {
  tell_leader(remote, TAG_FAIL, error, sizeof *error, NULL);
}

TaskSource remote_schedule_source(RemoteSchedule *remote) {
  return (TaskSource){take, done, fail, remote};
}

typedef struct {
  Gathering *gathering;
  Text bytes;
  const char *packet;
  size_t packet_bytes;
} SumsParcel;

static size_t packet_bytes(size_t left) { return left < PACKET_BYTES ? left : PACKET_BYTES; }

static bool wrap(void *data, Error *error) {
  (void)error;
  SumsParcel *parcel = data;
  gathering_export(parcel->gathering, true, &parcel->bytes);
  return true;
}

void remote_schedule_hand_in(RemoteSchedule *remote, Gathering *gathering) {
  SumsParcel parcel = {.gathering = gathering};
  Error error;
  if (!attempt(wrap, &parcel, &error)) {
    fail(remote, &error);
  } else if (parcel.bytes.length) {
    size_t length = parcel.bytes.length;
    pthread_mutex_lock(&remote->lock);
    remote->ranks->send((Envelope){LEADER, sizeof length, TAG_SUMS}, &length);
    for (size_t done = 0; done < length; done += PACKET_BYTES)
      ranks_send(remote->ranks, LEADER, parcel.bytes.data + done, packet_bytes(length - done));
    pthread_mutex_unlock(&remote->lock);
  }
  text_free(&parcel.bytes);
}

static bool keep_packet(void *data, Error *error) {
  (void)error;
  SumsParcel *parcel = data;
  text_append_bytes(&parcel->bytes, parcel->packet, parcel->packet_bytes);
  return true;
}

static bool unwrap(void *data, Error *error) {
  const SumsParcel *parcel = data;
  return gathering_import(parcel->gathering, parcel->bytes.data, parcel->bytes.length) ||
         fail_run(error, "another rank's sums do not fit those of rank 0");
}

static bool receive_sums(const Ranks *ranks, size_t rank, size_t length, Gathering *gathering,
                         Error *error) {
  char packet[PACKET_BYTES];
  SumsParcel parcel = {.gathering = gathering, .packet = packet};
  bool ok = true;
  for (size_t done = 0; done < length; done += PACKET_BYTES) {
    ranks_receive(ranks, rank, packet);
    parcel.packet_bytes = packet_bytes(length - done);
    ok = ok && attempt(keep_packet, &parcel, error);
  }
  ok = ok && attempt(unwrap, &parcel, error);
  text_free(&parcel.bytes);
  return ok;
}

void remote_schedule_leave(RemoteSchedule *remote) { tell_leader(remote, TAG_LEAVE, "", 0, NULL); }

static void answer(const Pool *pool, TaskSource source, Gathering *gathering, Envelope from) {
  union {
    TaskRequest request;
    Task task;
    Error error;
    size_t sums_bytes;
  } message;
  pool->ranks->receive(from, &message);
  if (from.tag == TAG_TAKE) {
    message.request.device += pool_first_of(pool, from.rank);
    Task task = source.take(source.schedule, message.request);
    ranks_send(pool->ranks, from.rank, &task, sizeof task);
  } else if (from.tag == TAG_DONE) {
    source.done(source.schedule, message.task);
  } else if (from.tag == TAG_SUMS) {
    if (!receive_sums(pool->ranks, from.rank, message.sums_bytes, gathering, &message.error))
      source.fail(source.schedule, &message.error);
  } else if (from.tag == TAG_FAIL) {
    error_add_rank(&message.error, from.rank);
    source.fail(source.schedule, &message.error);
  }
}

bool remote_schedule_serve(const Pool *pool, TaskSource source, Gathering *gathering,
                           size_t *departed) {
  const Ranks *ranks = pool->ranks;
  for (Envelope from; *departed + 1 < ranks->count && ranks->peek(ANY_RANK, &from);) {
    answer(pool, source, gathering, from);
    *departed += from.tag == TAG_LEAVE;
  }
  return *departed + 1 < ranks->count;
}
