#include "evaluate/remote_schedule.h"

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

void remote_schedule_leave(RemoteSchedule *remote) { tell_leader(remote, TAG_LEAVE, "", 0, NULL); }

static void answer(const Pool *pool, TaskSource source, Envelope from) {
  union {
    TaskRequest request;
    Task task;
    Error error;
  } message;
  pool->ranks->receive(from, &message);
  if (from.tag == TAG_TAKE) {
    message.request.device += pool_first_of(pool, from.rank);
    Task task = source.take(source.schedule, message.request);
    ranks_send(pool->ranks, from.rank, &task, sizeof task);
  } else if (from.tag == TAG_DONE) {
    source.done(source.schedule, message.task);
  } else if (from.tag == TAG_FAIL) {
    error_add_rank(&message.error, from.rank);
    source.fail(source.schedule, &message.error);
  }
}

bool remote_schedule_serve(const Pool *pool, TaskSource source, size_t *departed) {
  const Ranks *ranks = pool->ranks;
  for (Envelope from; *departed + 1 < ranks->count && ranks->peek(ANY_RANK, &from);) {
    answer(pool, source, from);
    *departed += from.tag == TAG_LEAVE;
  }
  return *departed + 1 < ranks->count;
}
