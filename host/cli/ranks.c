#include "cli/ranks.h"

#include <stdlib.h>

static RankPlace place = {.count = 1, .count_on_host = 1};

RankPlace ranks_place(void) { return place; }

/* Starting MPI takes longer than a small study, so it waits for a launcher's sign. */
static bool launched_together(void) {
  const char *count = getenv("OMPI_COMM_WORLD_SIZE");
  if (!count) count = getenv("PMI_SIZE");
  if (!count && getenv("PMIX_RANK")) count = getenv("SLURM_STEP_NUM_TASKS");
  return count && strtol(count, NULL, 10) > 1;
}

#ifndef PBSWEEP_MPI

bool ranks_start(Error *error) {
  return !launched_together() ||
         fail_input(error, "this pbsweep was built without MPI; install Open MPI and build it "
                           "again, or give each process its own --shard and start it alone");
}

void ranks_stop(void) {}
bool ranks_agree(bool ok, Error *error) { return (void)error, ok; }
void ranks_broadcast(Text *text) { (void)text; }
void ranks_gather(Text *text) { (void)text; }
bool ranks_serve(TaskSource source) { return (void)source, false; }
TaskSource ranks_source(void) { return (TaskSource){0}; }
const char *ranks_last_words(void) { return ""; }
void ranks_leave(const char *words) { (void)words; }

#else

#include <mpi.h>
#include <pthread.h>
#include <string.h>
#include <unistd.h>

/* All ranks run the same program, so structs travel as bytes. */
typedef enum { TAG_TAKE, TAG_TASK, TAG_DONE, TAG_FAIL, TAG_LEAVE, TAG_TEXT } Tag;

static bool started;
static size_t departed;
static Text last_words;
static pthread_mutex_t one_at_a_time = PTHREAD_MUTEX_INITIALIZER;

static void locate(MPI_Comm ranks, size_t *rank, size_t *count) {
  int number = 0;
  MPI_Comm_rank(ranks, &number);
  *rank = (size_t)number;
  MPI_Comm_size(ranks, &number);
  *count = (size_t)number;
}

/* Open MPI spends a quarter of a second probing for networks, which one host does not need. */
static void prefer_shared_memory(void) {
  const char *all = getenv("OMPI_COMM_WORLD_SIZE"), *here = getenv("OMPI_COMM_WORLD_LOCAL_SIZE");
  if (!all || !here || strcmp(all, here) != 0 || getenv("OMPI_MCA_pml")) return;
  setenv("OMPI_MCA_pml", "ob1", false);
  setenv("OMPI_MCA_btl", "self,vader", false);
}

bool ranks_start(Error *error) {
  if (!launched_together()) return true;
  prefer_shared_memory();
  int level = 0;
  started = MPI_Init_thread(NULL, NULL, MPI_THREAD_SERIALIZED, &level) == MPI_SUCCESS;
  if (!started || level < MPI_THREAD_SERIALIZED)
    return fail_run(error, "cannot start MPI with support for threads");
  MPI_Comm host = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &host);
  locate(MPI_COMM_WORLD, &place.rank, &place.count);
  locate(host, &place.on_host, &place.count_on_host);
  MPI_Comm_free(&host);
  return true;
}

void ranks_stop(void) {
  if (started) MPI_Finalize();
  started = false;
  text_free(&last_words);
}

/* MPI's own waiting spins, on a core that the solver needs. */
static void wait_asleep(MPI_Request *request) {
  for (int done = 0; MPI_Test(request, &done, MPI_STATUS_IGNORE) == MPI_SUCCESS && !done;)
    usleep(500);
  MPI_Wait(request, MPI_STATUS_IGNORE);
}

bool ranks_agree(bool ok, Error *error) {
  if (!started) return ok;
  int own = (int)(ok ? place.count : place.rank), first = 0;
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Iallreduce(&own, &first, 1, MPI_INT, MPI_MIN, MPI_COMM_WORLD, &request);
  wait_asleep(&request);
  if (first == (int)place.count) return true;
  MPI_Bcast(error, sizeof *error, MPI_BYTE, first, MPI_COMM_WORLD);
  if (first > 0) error_set(error, error->kind, "rank %d: %s", first, error->message);
  return false;
}

void ranks_broadcast(Text *text) {
  if (!started) return;
  int length = (int)text->length;
  MPI_Bcast(&length, 1, MPI_INT, 0, MPI_COMM_WORLD);
  if (place.rank > 0) {
    text_free(text);
    *text = (Text){allocate((size_t)length + 1, 1), (size_t)length, (size_t)length + 1};
  }
  MPI_Bcast(text->data, length, MPI_BYTE, 0, MPI_COMM_WORLD);
}

static void send_to(int rank, Tag tag, const void *bytes, size_t count) {
  MPI_Send(bytes, (int)count, MPI_BYTE, rank, (int)tag, MPI_COMM_WORLD);
}

void ranks_gather(Text *text) {
  if (place.rank > 0) send_to(0, TAG_TEXT, text->data, text->length);
  for (int rank = 1; place.rank == 0 && rank < (int)place.count; rank++) {
    MPI_Status status;
    int length = 0;
    MPI_Probe(rank, TAG_TEXT, MPI_COMM_WORLD, &status);
    MPI_Get_count(&status, MPI_BYTE, &length);
    char *part = allocate((size_t)length, 1);
    MPI_Recv(part, length, MPI_BYTE, rank, TAG_TEXT, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    text_append_bytes(text, part, (size_t)length);
    release(part);
  }
}

static void answer(TaskSource source, int rank, Tag tag) {
  union {
    Appetite appetite;
    Task task;
    Error error;
  } message;
  MPI_Recv(&message, sizeof message, MPI_BYTE, rank, (int)tag, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  if (tag == TAG_TAKE) {
    Task task = source.take(source.schedule, message.appetite);
    send_to(rank, TAG_TASK, &task, sizeof task);
  } else if (tag == TAG_DONE) {
    source.done(source.schedule, message.task);
  } else if (tag == TAG_FAIL) {
    error_set(&message.error, ERROR_RUN, "rank %d: %s", rank, message.error.message);
    source.fail(source.schedule, &message.error);
  } else {
    text_append(&last_words, message.error.message);
    departed++;
  }
}

bool ranks_serve(TaskSource source) {
  for (int waiting = 1; waiting && departed + 1 < place.count;) {
    MPI_Status status;
    MPI_Iprobe(MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &waiting, &status);
    if (waiting) answer(source, status.MPI_SOURCE, (Tag)status.MPI_TAG);
  }
  return departed + 1 < place.count;
}

const char *ranks_last_words(void) { return text_string(&last_words); }

/* Expects a task in reply unless `reply` is NULL. */
static void tell_leader(Tag tag, const void *bytes, size_t count, Task *reply) {
  MPI_Request request = MPI_REQUEST_NULL;
  pthread_mutex_lock(&one_at_a_time);
  MPI_Isend(bytes, (int)count, MPI_BYTE, 0, (int)tag, MPI_COMM_WORLD, &request);
  wait_asleep(&request);
  if (reply) {
    MPI_Irecv(reply, sizeof *reply, MPI_BYTE, 0, TAG_TASK, MPI_COMM_WORLD, &request);
    wait_asleep(&request);
  }
  pthread_mutex_unlock(&one_at_a_time);
}

static Task take(void *unused, Appetite appetite) {
  (void)unused;
  Task task = {0};
  tell_leader(TAG_TAKE, &appetite, sizeof appetite, &task);
  return task;
}

static void done(void *unused, Task task) {
  (void)unused;
  tell_leader(TAG_DONE, &task, sizeof task, NULL);
}

static void fail(void *unused, const Error *error) {
  (void)unused;
  tell_leader(TAG_FAIL, error, sizeof *error, NULL);
}

TaskSource ranks_source(void) { return (TaskSource){take, done, fail, NULL}; }

void ranks_leave(const char *words) {
  Error envelope;
  error_set(&envelope, ERROR_NONE, "%s", words);
  tell_leader(TAG_LEAVE, &envelope, sizeof envelope, NULL);
}

#endif
