#include "mpi/ranks.h"

#include "base/clock.h"
#include "base/option_names.h"
#include "base/os.h"

#include <stdlib.h>

/* Starting MPI takes longer than a small study, so it waits for a launcher's sign. */
static bool launched_together(void) {
  const char *count = getenv("OMPI_COMM_WORLD_SIZE");
  if (!count) count = getenv("PMI_SIZE");
  if (!count && getenv("PMIX_RANK")) count = getenv("SLURM_STEP_NUM_TASKS");
  return count && strtol(count, NULL, 10) > 1;
}

#ifndef PBSWEEP_MPI

const Ranks *mpi_start(Error *error) {
  if (!launched_together()) return &SINGLE_RANK;
  error_set(error, ERROR_INPUT,
            "this pbsweep was built without MPI; install Open MPI and build it again, or give each "
            "process its own %s and start it alone",
            option_name("shard").text);
  return NULL;
}

bool mpi_is_unfinished(void) { return false; }

#else

#include <mpi.h>
#include <string.h>

static bool started;

/* MPI's own waiting spins, on a core that the solver needs. */
static void send(Envelope to, const void *bytes) {
  const double pause = 1e-4;
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Isend(bytes, (int)to.bytes, MPI_BYTE, (int)to.rank, (int)to.tag, MPI_COMM_WORLD, &request);
  for (int done = 0; MPI_Test(&request, &done, MPI_STATUS_IGNORE) == MPI_SUCCESS && !done;)
    sleep_seconds(pause);
  MPI_Wait(&request, MPI_STATUS_IGNORE);
}

static bool peek(size_t rank, Envelope *from) {
  MPI_Status status;
  int waiting = 0, bytes = 0;
  /* Open MPI looks before it takes in what has arrived, so a second look may find more. */
  for (int look = 0; look < 2 && !waiting; look++)
    MPI_Iprobe(rank == ANY_RANK ? MPI_ANY_SOURCE : (int)rank, MPI_ANY_TAG, MPI_COMM_WORLD, &waiting,
               &status);
  if (!waiting) return false;
  MPI_Get_count(&status, MPI_BYTE, &bytes);
  *from = (Envelope){(size_t)status.MPI_SOURCE, (size_t)bytes, (Tag)status.MPI_TAG};
  return true;
}

static void receive(Envelope from, void *bytes) {
  MPI_Recv(bytes, (int)from.bytes, MPI_BYTE, (int)from.rank, (int)from.tag, MPI_COMM_WORLD,
           MPI_STATUS_IGNORE);
}

static void finish(void) {
  if (started) MPI_Finalize();
  started = false;
}

bool mpi_is_unfinished(void) { return started; }

static void locate(MPI_Comm ranks, size_t *rank, size_t *count) {
  int number = 0;
  MPI_Comm_rank(ranks, &number);
  *rank = (size_t)number;
  MPI_Comm_size(ranks, &number);
  *count = (size_t)number;
}

/* Open MPI 5 renamed it. The library is asked, since a program built with 4 also runs with 5. */
static const char *shared_memory_transports(void) {
  static const char prefix[] = "Open MPI v";
  char version[MPI_MAX_LIBRARY_VERSION_STRING] = "";
  MPI_Get_library_version(version, &(int){0});
  if (strncmp(version, prefix, strlen(prefix)) != 0) return NULL;
  return strtol(version + strlen(prefix), NULL, 10) >= 5 ? "self,sm" : "self,vader";
}

/* Open MPI spends a quarter of a second probing for networks, which one host does not need. */
static void prefer_shared_memory(void) {
  const char *all = getenv("OMPI_COMM_WORLD_SIZE"), *here = getenv("OMPI_COMM_WORLD_LOCAL_SIZE");
  if (!all || !here || strcmp(all, here) != 0 || getenv("OMPI_MCA_pml")) return;
  const char *transports = shared_memory_transports();
  if (!transports) return;
  os_set_variable("OMPI_MCA_pml", "ob1");
  if (!getenv("OMPI_MCA_btl")) os_set_variable("OMPI_MCA_btl", transports);
}

const Ranks *mpi_start(Error *error) {
  static Ranks ranks = {.send = send, .peek = peek, .receive = receive, .finish = finish};
  if (!launched_together()) return &SINGLE_RANK;
  prefer_shared_memory();
  int level = 0;
  started = MPI_Init_thread(NULL, NULL, MPI_THREAD_SERIALIZED, &level) == MPI_SUCCESS;
  if (!started || level < MPI_THREAD_SERIALIZED) {
    error_set(error, ERROR_RUN, "cannot start MPI with support for threads");
    return NULL;
  }
  MPI_Comm host = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &host);
  locate(MPI_COMM_WORLD, &ranks.rank, &ranks.count);
  locate(host, &ranks.on_host, &ranks.count_on_host);
  MPI_Comm_free(&host);
  return &ranks;
}

#endif
