/* Solves one work-group of a study's nominal instance, on a device that describes itself as a
 * graphics card. execution.py drives it, by lines of standard output:
 *
 *     source BYTES    the program follows; the reply is the path of a library that runs it
 *     launch KERNEL   the counts of lockstep.c follow
 *     solved STATUS FLOPS OUTPUT...
 */
#include "../exchange.h"
#include "device/operations.h"
#include "engine/engine.h"
#include "methods/registry.h"

#include <dlfcn.h>
#include <string.h>

enum { REFUSED = 2, MOST_ARGUMENTS = 16, BUFFER_ALIGNMENT = 256 };

typedef void KernelEntry(const int64_t *arguments);
typedef void Lockstep(KernelEntry *, const int64_t *arguments, int groups, int size, int warp,
                      FILE *counts);

struct DeviceKernel {
  char name[64];
  KernelEntry *entry;
  Lockstep *lockstep;
};

static int warp;

static DeviceConnection *connect_card(const DeviceInfo *device, Error *error) {
  return (DeviceConnection *)&warp;
}

static void disconnect(DeviceConnection *connection) {}
static bool is_compiling(DeviceConnection *connection) { return false; }

static DeviceProgram *build(DeviceConnection *connection, const char *source, Error *error) {
  char path[4096];
  printf("source %zu\n%s", strlen(source), source);
  fflush(stdout);
  require(fgets(path, sizeof path, stdin), "no library was named");
  path[strcspn(path, "\n")] = 0;
  void *library = dlopen(path, RTLD_NOW);
  require(library, dlerror());
  return library;
}

static void release_program(DeviceProgram *program) {}

static DeviceKernel *create_kernel(DeviceProgram *program, const char *name, Error *error) {
  DeviceKernel *kernel = allocate(1, sizeof *kernel);
  char symbol[80];
  snprintf(kernel->name, sizeof kernel->name, "%s", name);
  snprintf(symbol, sizeof symbol, "launch_%s", name);
  *(void **)&kernel->entry = dlsym(program, symbol);
  *(void **)&kernel->lockstep = dlsym(program, "run_in_lockstep");
  require(kernel->entry && kernel->lockstep, "the library lacks a kernel");
  return kernel;
}

static void release_kernel(DeviceKernel *kernel) { release(kernel); }

static DeviceQueue *open_queue(DeviceConnection *connection, Error *error) {
  return (DeviceQueue *)connection;
}

static void leave_queue(DeviceQueue *queue) {}
static bool nothing_to_wait_for(DeviceQueue *queue, Error *error) { return true; }

static DeviceBuffer *create_buffer(DeviceQueue *queue, size_t bytes, const void *content,
                                   bool *too_large, Error *error) {
  size_t size = (bytes / BUFFER_ALIGNMENT + 1) * BUFFER_ALIGNMENT;
  void *buffer = aligned_alloc(BUFFER_ALIGNMENT, size);
  require(buffer, "out of memory");
  memset(buffer, 0, size);
  if (content) memcpy(buffer, content, bytes);
  return buffer;
}

static void release_buffer(DeviceBuffer *buffer) { free(buffer); }

static bool write_buffer(DeviceQueue *queue, DeviceBuffer *to, const void *from, size_t bytes,
                         Error *error) {
  memcpy(to, from, bytes);
  return true;
}

static bool read_buffer(DeviceQueue *queue, DeviceBuffer *from, void *to, size_t bytes,
                        Error *error) {
  memcpy(to, from, bytes);
  return true;
}

static bool fetch(DeviceQueue *queue, DeviceMark *after, DeviceBuffer *from, void *to, size_t bytes,
                  Error *error) {
  return read_buffer(queue, from, to, bytes, error);
}

static DeviceMark *mark(DeviceQueue *queue, Error *error) { return (DeviceMark *)queue; }
static void release_mark(DeviceMark *end) {}

static bool launch(DeviceQueue *queue, const KernelLaunch *launch, Error *error) {
  int64_t arguments[MOST_ARGUMENTS] = {0};
  size_t count = 0;
  for (; count < MOST_KERNEL_BUFFERS && launch->buffers[count]; count++)
    arguments[count] = (int64_t)(intptr_t)launch->buffers[count];
  for (size_t i = 0; i < launch->number_count; i++) arguments[count++] = launch->numbers[i];
  /* The engine sets a launch's budget by the clock, which the counts must not depend on. */
  if (!strcmp(launch->kernel->name, "advance") && launch->numbers[0])
    arguments[count - launch->number_count] = INT32_MAX;
  printf("launch %s\n", launch->kernel->name);
  fflush(stdout);
  launch->kernel->lockstep(launch->kernel->entry, arguments,
                           (int)(launch->items / launch->group_size), (int)launch->group_size, warp,
                           stdout);
  return true;
}

static const DeviceOperations OPERATIONS = {.connect = connect_card,
                                            .disconnect = disconnect,
                                            .is_compiling = is_compiling,
                                            .build = build,
                                            .release_program = release_program,
                                            .create_kernel = create_kernel,
                                            .release_kernel = release_kernel,
                                            .open_queue = open_queue,
                                            .close_queue = leave_queue,
                                            .create_buffer = create_buffer,
                                            .release_buffer = release_buffer,
                                            .begin_write = write_buffer,
                                            .begin_read = read_buffer,
                                            .launch = launch,
                                            .flush = nothing_to_wait_for,
                                            .read = read_buffer,
                                            .mark = mark,
                                            .release_mark = release_mark,
                                            .send = write_buffer,
                                            .fetch = fetch,
                                            .begin_fetch = fetch,
                                            .await_fetches = nothing_to_wait_for,
                                            .drain = leave_queue};

static const DeviceInfo CARD = {.operations = &OPERATIONS,
                                .name = "simulated card",
                                .kind = DEVICE_GPU,
                                .has_f64 = true,
                                .rounds_f32_division = true,
                                .compute_units = 64,
                                .clock_mhz = 1500,
                                .width_f32 = 1,
                                .width_f64 = 1,
                                .max_group_size = 256,
                                .memory = 16ULL << 30,
                                .max_buffer = 4ULL << 30,
                                .local_memory = 48 << 10};

static size_t teams_in_group(const Engine *engine) {
  static const char definition[] = "#define TEAMS ";
  char *source = engine_source(engine);
  const char *found = strstr(source, definition);
  require(found, "the program does not define TEAMS");
  size_t teams = strtoul(found + strlen(definition), NULL, 10);
  release(source);
  return teams;
}

static void solve_nominal(Engine *engine, const Problem *problem) {
  Arena arena = {0};
  Error error = {0};
  Batch batch = batch_allocate(problem, teams_in_group(engine), &arena);
  size_t count = batch.count * problem->varied_count;
  double *values = arena_allocate(&arena, count, sizeof *values);
  for (size_t i = 0; i < count; i++)
    values[i] = problem->parameters[problem->varied[i % problem->varied_count]].nominal;
  batch.values = values;
  require(engine_solve(engine, &batch, &error), error.message);
  printf("solved %s %.17g", status_name(batch.status[problem->time_count - 1]),
         engine_plan(engine)->flops_per_rate);
  for (size_t i = 0; i < problem->time_count * problem->output_count; i++)
    printf(" %.17g", batch.outputs[i]);
  printf("\n");
  arena_free(&arena);
}

int main(int argc, char **argv) {
  require(argc >= 6, "usage: simulated_card WARP groups|items f32|f64 UNTIL STUDY [ARGUMENT...]");
  warp = (int)strtol(argv[1], NULL, 10);
  EngineOptions options = {.strategy = strcmp(argv[2], "items") ? STRATEGY_GROUPS : STRATEGY_ITEMS,
                           .precision = strcmp(argv[3], "f64") ? PRECISION_F32 : PRECISION_F64};
  StudyRequest request = {.path = argv[5],
                          .arguments = (const char *const *)argv + 6,
                          .argument_count = (size_t)argc - 6};
  Error error = {0};
  Notes notes = {0};
  Study *study = study_load(&request, &notes, &error);
  require(study, error.message);
  Problem problem = study->problem;
  double until = strtod(argv[4], NULL);
  if (until > 0) {
    problem.times = &until;
    problem.time_count = 1;
  }
  Engine *engine = engine_open(&problem, &CARD, options, &notes, &error);
  if (engine)
    solve_nominal(engine, &problem);
  else
    fprintf(stderr, "%s\n", error.message);
  engine_close(engine);
  study_free(study);
  notes_free(&notes);
  return engine ? 0 : REFUSED;
}
