#include "device/opencl/compilation.h"

#include "base/context.h"
#include "base/os.h"
#include "device/process_state.h"

static const double POLL_SECONDS = 0.02;

struct Compilation {
  DriverCall call;
  Thread thread;
  pthread_mutex_t lock;
  pthread_cond_t ending;
  atomic_bool ended;
  cl_int code;
  Compilation *next; /* of those that were left */
};

static void retain_handles(const DriverCall *call) {
  if (call->queue) clRetainCommandQueue(call->queue);
  if (call->kernel) clRetainKernel(call->kernel);
  for (size_t i = 0; i < COUNT_OF(call->buffers); i++)
    if (call->buffers[i]) clRetainMemObject(call->buffers[i]);
}

static void release_handles(const DriverCall *call) {
  for (size_t i = 0; i < COUNT_OF(call->buffers); i++)
    if (call->buffers[i]) clReleaseMemObject(call->buffers[i]);
  if (call->kernel) clReleaseKernel(call->kernel);
  if (call->queue) clReleaseCommandQueue(call->queue);
}

static cl_int call_driver(const DriverCall *call) {
  ProcessState process;
  process_save(&process);
  /* The driver's linker inherits this, and so survives a Ctrl-C that is meant for the client. */
  process_block_signals();
  cl_int code = call->run(call);
  process_restore(&process);
  return code;
}

static bool compile(void *data, Error *error) {
  (void)error;
  Compilation *compilation = data;
  compilation->code = call_driver(&compilation->call);
  release_handles(&compilation->call);
  pthread_mutex_lock(&compilation->lock);
  compilation->ended = true;
  pthread_cond_signal(&compilation->ending);
  pthread_mutex_unlock(&compilation->lock);
  return true;
}

static bool ends_soon(Compilation *compilation) {
  pthread_mutex_lock(&compilation->lock);
  if (!compilation->ended) os_wait(&compilation->ending, &compilation->lock, POLL_SECONDS);
  pthread_mutex_unlock(&compilation->lock);
  return compilation->ended;
}

static void compilation_free(Compilation *compilation) {
  pthread_cond_destroy(&compilation->ending);
  pthread_mutex_destroy(&compilation->lock);
  release(compilation);
}

static cl_int join(Compilation *compilation) {
  thread_join(&compilation->thread, NULL);
  cl_int code = compilation->code;
  compilation_free(compilation);
  return code;
}

static bool await(Compilation *compilation, Error *error) {
  bool ok = true;
  double began_at = compiling_begin();
  while (ok && !ends_soon(compilation)) ok = may_go_on(error);
  compiling_end(began_at);
  return ok;
}

static void leave(DeviceConnection *connection, Compilation *compilation) {
  pthread_mutex_lock(&connection->lock);
  compilation->next = connection->left;
  connection->left = compilation;
  pthread_mutex_unlock(&connection->lock);
}

static void join_first_left(DeviceConnection *connection) {
  Compilation *first = connection->left;
  connection->left = first->next;
  cl_program program = first->call.program;
  join(first);
  if (program) clReleaseProgram(program);
}

static bool await_left(DeviceConnection *connection, Error *error) {
  pthread_mutex_lock(&connection->lock);
  while (connection->left && await(connection->left, error)) join_first_left(connection);
  bool ok = !connection->left;
  pthread_mutex_unlock(&connection->lock);
  return ok;
}

void compilations_join(DeviceConnection *connection) {
  while (connection->left) join_first_left(connection);
}

bool compilations_are_running(DeviceConnection *connection) {
  bool running = false;
  pthread_mutex_lock(&connection->lock);
  for (const Compilation *left = connection->left; left; left = left->next)
    running = running || !left->ended;
  pthread_mutex_unlock(&connection->lock);
  return running;
}

static bool give_up(const DriverCall *call) {
  if (call->program) clReleaseProgram(call->program);
  return false;
}

bool compilation_run(DeviceConnection *connection, DriverCall call, cl_int *code, Error *error) {
  if (!may_go_on(error) || !await_left(connection, error)) return give_up(&call);
  Compilation *compilation = allocate(1, sizeof *compilation);
  call.device = &connection->device;
  *compilation =
      (Compilation){call, .lock = PTHREAD_MUTEX_INITIALIZER, .ending = PTHREAD_COND_INITIALIZER};
  retain_handles(&call);
  if (!thread_start(&compilation->thread, compile, compilation, error)) {
    release_handles(&call);
    compilation_free(compilation);
    return give_up(&call);
  }
  if (!await(compilation, error)) {
    leave(connection, compilation);
    return false;
  }
  *code = join(compilation);
  return true;
}

bool queue_take_back(DeviceQueue *queue, Error *error) {
  if (queue->is_left) queue->is_left = !await_left(queue->connection, error);
  return !queue->is_left;
}

/* In Mesa 22's rusticl, clFinish does not wait for work that has already been flushed. */
cl_int wait_until_empty(cl_command_queue queue) {
  cl_event end = NULL;
  cl_int code = clEnqueueMarkerWithWaitList(queue, 0, NULL, &end);
  if (code == CL_SUCCESS) code = clFlush(queue);
  if (code == CL_SUCCESS) code = clWaitForEvents(1, &end);
  if (end) clReleaseEvent(end);
  return code;
}

/* The queue is emptied first, so that one that is left has no transfer in flight. */
bool compilation_run_in(DeviceQueue *queue, DriverCall call, cl_int *code, Error *error) {
  if (!queue_take_back(queue, error)) return false;
  *code = wait_until_empty(queue->work);
  if (*code != CL_SUCCESS) return true;
  call.queue = queue->work;
  queue->is_left = !compilation_run(queue->connection, call, code, error);
  return !queue->is_left;
}
