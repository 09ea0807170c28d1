/* The card's objects and its queues. A command takes effect at once, and is given the time at which
 * a card would have ended it: after those before it in its queue, after the events that it names,
 * and for a kernel after all other kernels. Whoever waits for it sleeps until then. */
#include "stand_in.h"

#include "codegen/program.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#pragma GCC diagnostic ignored "-Wunused-parameter"
// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name,misc-unused-parameters)

static const double BYTES_PER_SECOND = 12e9, LAUNCH_SECONDS = 5e-6;

/* The arguments of pbsweep's kernels. */
enum { TABLE, INDEX, RECORDS, UNFINISHED, FIFTH, MOST_ARGUMENTS = 12 };

/* The start of the table of indices, as codegen/tables.c fills it. */
enum { INDEX_TIME_COUNT, INDEX_RECORD_SIZE, INDEX_RESULT_SIZE };

/* One type serves for all handles. */
typedef struct {
  atomic_int references;
  double ends_at;      /* of a queue's last command, or of an event */
  ResultLayout layout; /* of a program, a kernel, or a buffer of results */
  char name[32];       /* of a kernel */
  union {
    void *buffer;
    int number;
  } arguments[MOST_ARGUMENTS];
  void *content; /* of a buffer: what the host wrote, or the levels of its instances */
  size_t room;
  size_t result_size, times; /* of a buffer of results; otherwise 0 */
  int evaluations_left;      /* of a buffer of records */
} Object;

static pthread_mutex_t card_lock = PTHREAD_MUTEX_INITIALIZER;
static double kernels_end_at;
static CardRecord record;
static double rate; /* instances a second; 0 if nothing takes time */

__attribute__((constructor)) static void read_rate(void) {
  const char *text = getenv("STAND_IN_RATE");
  rate = text ? strtod(text, NULL) : 0;
}

CardRecord card_record(void) { return record; }

static void *create(cl_int *code) {
  Object *object = calloc(1, sizeof *object);
  if (!object) abort();
  object->references = 1;
  if (code) *code = CL_SUCCESS;
  return object;
}

static cl_int let_go(Object *object) {
  if (--object->references) return CL_SUCCESS;
  free(object->content);
  free(object);
  return CL_SUCCESS;
}

#define COUNTED(name, type)                                                                        \
  cl_int clRetain##name(type handle) {                                                             \
    ((Object *)handle)->references++;                                                              \
    return CL_SUCCESS;                                                                             \
  }                                                                                                \
  cl_int clRelease##name(type handle) { return let_go((Object *)handle); }
COUNTED(CommandQueue, cl_command_queue)
COUNTED(Program, cl_program)
COUNTED(Kernel, cl_kernel)
COUNTED(MemObject, cl_mem)
COUNTED(Event, cl_event)

static void *room_in(Object *buffer, size_t bytes) {
  if (bytes <= buffer->room) return buffer->content;
  void *content = realloc(buffer->content, bytes);
  if (!content) abort();
  buffer->room = bytes;
  buffer->content = content;
  return content;
}

cl_command_queue clCreateCommandQueue(cl_context context, cl_device_id device,
                                      cl_command_queue_properties properties, cl_int *code) {
  return create(code);
}

static size_t defined(const char *source, const char *definition) {
  const char *at = strstr(source, definition);
  return at ? strtoul(at + strlen(definition), NULL, 10) : 1;
}

cl_program clCreateProgramWithSource(cl_context context, cl_uint count, const char **sources,
                                     const size_t *lengths, cl_int *code) {
  Object *program = create(code);
  program->layout = (ResultLayout){.bits = defined(*sources, "#define BITS "),
                                   .width = defined(*sources, "#define WIDTH "),
                                   .team = defined(*sources, "#define TEAM "),
                                   .parameters = defined(*sources, "#define PARAMETER_COUNT "),
                                   .head = defined(*sources, "#define RESULT_HEAD "),
                                   .row = defined(*sources, "#define RESULT_ROW ")};
  return (cl_program)program;
}

cl_kernel clCreateKernel(cl_program program, const char *name, cl_int *code) {
  Object *kernel = create(code);
  kernel->layout = ((Object *)program)->layout;
  strncpy(kernel->name, name, sizeof kernel->name - 1);
  return (cl_kernel)kernel;
}

cl_int clSetKernelArg(cl_kernel kernel, cl_uint index, size_t size, const void *value) {
  Object *object = (Object *)kernel;
  if (index >= MOST_ARGUMENTS || size > sizeof *object->arguments) return CL_INVALID_ARG_SIZE;
  if (value) memcpy(&object->arguments[index], value, size);
  return CL_SUCCESS;
}

cl_mem clCreateBuffer(cl_context context, cl_mem_flags flags, size_t bytes, void *content,
                      cl_int *code) {
  Object *buffer = create(code);
  if (content) memcpy(room_in(buffer, bytes), content, bytes);
  return (cl_mem)buffer;
}

static void sleep_until(double time) {
  for (double left = time - seconds_on(CLOCK_MONOTONIC); left > 0;
       left = time - seconds_on(CLOCK_MONOTONIC))
    nanosleep(&(struct timespec){(time_t)left, (long)(fmod(left, 1) * 1e9)}, NULL);
}

typedef struct {
  Object *queue;
  cl_uint wait_count;
  const cl_event *waits;
  cl_event *event;
  double seconds;
  bool is_kernel, blocks;
  size_t new_instances;
} Command;

#define EVENTS cl_uint wait_count, const cl_event *waits, cl_event *event
#define QUEUED (Object *)queue, wait_count, waits, event

static cl_int schedule(Command command) {
  pthread_mutex_lock(&card_lock);
  double now = seconds_on(CLOCK_MONOTONIC), start = fmax(now, command.queue->ends_at);
  for (cl_uint i = 0; i < command.wait_count; i++)
    start = fmax(start, ((const Object *)command.waits[i])->ends_at);
  if (command.new_instances) {
    record.parts++;
    record.parts_queued_ahead += kernels_end_at > now;
    record.instances += command.new_instances;
    if (command.new_instances > record.largest_part) record.largest_part = command.new_instances;
  }
  if (command.is_kernel) start = fmax(start, kernels_end_at) + (rate > 0 ? LAUNCH_SECONDS : 0);
  double end = start + command.seconds;
  if (command.is_kernel) {
    kernels_end_at = end;
    record.busy_seconds += command.seconds;
  }
  command.queue->ends_at = end;
  pthread_mutex_unlock(&card_lock);
  if (command.event) {
    *command.event = create(NULL);
    ((Object *)*command.event)->ends_at = end;
  }
  if (command.blocks) sleep_until(end);
  return CL_SUCCESS;
}

static double transfer_seconds(size_t bytes) {
  return rate > 0 ? (double)bytes / BYTES_PER_SECOND : 0;
}

cl_int clEnqueueWriteBuffer(cl_command_queue queue, cl_mem buffer, cl_bool blocks, size_t offset,
                            size_t bytes, const void *from, EVENTS) {
  own_work_begin();
  memcpy((char *)room_in((Object *)buffer, offset + bytes) + offset, from, bytes);
  own_work_end();
  return schedule((Command){QUEUED, .seconds = transfer_seconds(bytes), .blocks = blocks});
}

cl_int clEnqueueReadBuffer(cl_command_queue queue, cl_mem handle, cl_bool blocks, size_t offset,
                           size_t bytes, void *to, EVENTS) {
  const Object *buffer = (Object *)handle;
  ResultLayout layout = buffer->layout;
  own_work_begin();
  if (buffer->result_size)
    invent_results(layout, buffer->content,
                   bytes / (buffer->result_size * layout.width * layout.bits / 8),
                   buffer->result_size, buffer->times, to);
  else if (offset + bytes <= buffer->room)
    memcpy(to, (const char *)buffer->content + offset, bytes);
  else
    memset(to, 0, bytes);
  own_work_end();
  return schedule((Command){QUEUED, .seconds = transfer_seconds(bytes), .blocks = blocks});
}

static void set_up(const Object *kernel, size_t teams) {
  Object *records = kernel->arguments[RECORDS].buffer;
  const Object *parameters = kernel->arguments[FIFTH].buffer;
  invent_levels(kernel->layout, parameters->content, teams,
                room_in(records, teams * kernel->layout.width * sizeof(double)));
  records->evaluations_left = MOST_EVALUATIONS;
  *(int *)room_in(kernel->arguments[UNFINISHED].buffer, sizeof(int)) = 0;
}

/* Returns the share of the whole solving that it did. */
static double advance(const Object *kernel, int budget) {
  Object *records = kernel->arguments[RECORDS].buffer;
  int done = budget < records->evaluations_left ? budget : records->evaluations_left;
  records->evaluations_left -= done;
  if (records->evaluations_left)
    *(int *)room_in(kernel->arguments[UNFINISHED].buffer, sizeof(int)) = 1;
  return (double)done / MOST_EVALUATIONS;
}

/* Results that are read too early are zeros, which pbsweep refuses. */
static void observe(const Object *kernel, size_t instances) {
  const Object *records = kernel->arguments[RECORDS].buffer;
  const int32_t *index = ((const Object *)kernel->arguments[INDEX].buffer)->content;
  Object *results = kernel->arguments[FIFTH].buffer;
  results->layout = kernel->layout;
  results->result_size = (size_t)index[INDEX_RESULT_SIZE];
  results->times = records->evaluations_left ? 0 : (size_t)index[INDEX_TIME_COUNT];
  size_t bytes = instances * sizeof(double);
  memcpy(room_in(results, bytes), records->content, bytes);
}

cl_int clEnqueueNDRangeKernel(cl_command_queue queue, cl_kernel handle, cl_uint axes,
                              const size_t *offset, const size_t *items, const size_t *group,
                              EVENTS) {
  const Object *kernel = (Object *)handle;
  size_t teams = *items / kernel->layout.team, instances = teams * kernel->layout.width;
  bool begins = strcmp(kernel->name, "setup") == 0;
  double share = 0;
  own_work_begin();
  if (begins) set_up(kernel, teams);
  if (strcmp(kernel->name, "advance") == 0)
    share = advance(kernel, kernel->arguments[FIFTH].number);
  if (strcmp(kernel->name, "between_steps") == 0) share = advance(kernel, MOST_EVALUATIONS);
  if (strcmp(kernel->name, "observe") == 0) observe(kernel, instances);
  own_work_end();
  return schedule((Command){QUEUED, .seconds = rate > 0 ? share * (double)instances / rate : 0,
                            .is_kernel = true, .new_instances = begins ? instances : 0});
}

cl_int clEnqueueMarkerWithWaitList(cl_command_queue queue, EVENTS) {
  return schedule((Command){QUEUED, .seconds = 0});
}

cl_int clFinish(cl_command_queue queue) {
  return schedule((Command){.queue = (Object *)queue, .blocks = true});
}

cl_int clWaitForEvents(cl_uint count, const cl_event *events) {
  for (cl_uint i = 0; i < count; i++) sleep_until(((const Object *)events[i])->ends_at);
  return CL_SUCCESS;
}

// NOLINTEND(readability-inconsistent-declaration-parameter-name,misc-unused-parameters)
