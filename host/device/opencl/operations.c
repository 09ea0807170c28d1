#include "base/memory.h"
#include "device/opencl/compilation.h"
#include "device/process_state.h"

static void disconnect(DeviceConnection *connection) {
  compilations_join(connection);
  clblast_forget(connection);
  if (connection->context) clReleaseContext(connection->context);
  pthread_mutex_destroy(&connection->lock);
  release(connection);
}

static DeviceConnection *connect_to(const DeviceInfo *device, Error *error) {
  DeviceConnection *connection = allocate(1, sizeof *connection);
  *connection = (DeviceConnection){.device = *device, .lock = PTHREAD_MUTEX_INITIALIZER};
  cl_device_id id = device->handle;
  cl_int code = CL_SUCCESS;
  ProcessState process;
  process_save(&process);
  process_block_signals();
  connection->context = clCreateContext(NULL, 1, &id, NULL, NULL, &code);
  process_restore(&process);
  if (opencl_check(code, "opening the device", error)) return connection;
  disconnect(connection);
  return NULL;
}

static DeviceKernel *create_kernel(DeviceProgram *program, const char *name, Error *error) {
  DeviceKernel *kernel = allocate(1, sizeof *kernel);
  cl_int code = CL_SUCCESS;
  kernel->kernel = clCreateKernel((cl_program)program, name, &code);
  if (opencl_check(code, "creating a kernel", error)) return kernel;
  release(kernel);
  return NULL;
}

static void release_kernel(DeviceKernel *kernel) {
  clReleaseKernel(kernel->kernel);
  release(kernel);
}

static void close_queue(DeviceQueue *queue) {
  if (queue->fetches) clReleaseCommandQueue(queue->fetches);
  if (queue->work) clReleaseCommandQueue(queue->work);
  release(queue);
}

static DeviceQueue *open_queue(DeviceConnection *connection, Error *error) {
  DeviceQueue *queue = allocate(1, sizeof *queue);
  queue->connection = connection;
  cl_device_id id = connection->device.handle;
  cl_int code = CL_SUCCESS;
  ProcessState process;
  process_save(&process);
  process_block_signals(); /* some drivers start a thread for each queue */
  queue->work = clCreateCommandQueue(connection->context, id, 0, &code);
  if (code == CL_SUCCESS) queue->fetches = clCreateCommandQueue(connection->context, id, 0, &code);
  process_restore(&process);
  if (opencl_check(code, "opening the device", error)) return queue;
  close_queue(queue);
  return NULL;
}

static DeviceBuffer *create_buffer(DeviceQueue *queue, size_t bytes, const void *content,
                                   bool *too_large, Error *error) {
  static const cl_int zero = 0;
  if (!queue_take_back(queue, error)) return NULL;
  cl_int code = CL_SUCCESS;
  cl_mem_flags flags = CL_MEM_READ_WRITE | (content ? CL_MEM_COPY_HOST_PTR : 0);
  size_t size = content || bytes > sizeof zero ? bytes : sizeof zero;
  cl_mem buffer = clCreateBuffer(queue->connection->context, flags, size, (void *)content, &code);
  /* Drivers allocate at first use, so the buffer is written to at once to find out. */
  if (code == CL_SUCCESS && !content)
    code = clEnqueueWriteBuffer(queue->work, buffer, CL_TRUE, 0, sizeof zero, &zero, 0, NULL, NULL);
  if (opencl_check(code, content ? "uploading the model's tables" : "allocating memory for a batch",
                   error))
    return (DeviceBuffer *)buffer;
  if (buffer) clReleaseMemObject(buffer);
  *too_large = opencl_lacks_memory(code);
  return NULL;
}

static void release_buffer(DeviceBuffer *buffer) { clReleaseMemObject((cl_mem)buffer); }

static bool begin_write(DeviceQueue *queue, DeviceBuffer *to, const void *from, size_t bytes,
                        Error *error) {
  if (!queue_take_back(queue, error)) return false;
  cl_int code =
      clEnqueueWriteBuffer(queue->work, (cl_mem)to, CL_FALSE, 0, bytes, from, 0, NULL, NULL);
  return opencl_check(code, "writing to the device", error);
}

static bool begin_read(DeviceQueue *queue, DeviceBuffer *from, void *to, size_t bytes,
                       Error *error) {
  cl_int code =
      clEnqueueReadBuffer(queue->work, (cl_mem)from, CL_FALSE, 0, bytes, to, 0, NULL, NULL);
  return opencl_check(code, "fetching results", error);
}

static cl_int set_arguments(const KernelLaunch *launch) {
  cl_kernel kernel = launch->kernel->kernel;
  cl_uint at = 0;
  cl_int code = CL_SUCCESS;
  for (; at < COUNT_OF(launch->buffers) && launch->buffers[at] && code == CL_SUCCESS; at++)
    code = clSetKernelArg(kernel, at, sizeof(cl_mem), &launch->buffers[at]);
  for (size_t i = 0; i < launch->number_count && code == CL_SUCCESS; i++)
    code = clSetKernelArg(kernel, at++, sizeof *launch->numbers, &launch->numbers[i]);
  return code;
}

static cl_int enqueue(const DriverCall *call) {
  return clEnqueueNDRangeKernel(call->queue, call->kernel, 1, NULL, &call->items, &call->group_size,
                                0, NULL, NULL);
}

/* Some drivers compile only now. */
static cl_int launch_first(const DriverCall *call) {
  cl_int code = enqueue(call);
  return code == CL_SUCCESS ? clFinish(call->queue) : code;
}

/* A driver may blame its resources for too large a group, or refuse one that it says it allows. */
static size_t limit_after_refusal(const DeviceQueue *queue, const KernelLaunch *launch,
                                  cl_int code) {
  if (code != CL_INVALID_WORK_GROUP_SIZE && code != CL_OUT_OF_RESOURCES) return 0;
  size_t limit = 0;
  if (clGetKernelWorkGroupInfo(launch->kernel->kernel, queue->connection->device.handle,
                               CL_KERNEL_WORK_GROUP_SIZE, sizeof limit, &limit,
                               NULL) == CL_SUCCESS &&
      limit && limit < launch->group_size)
    return limit;
  return code == CL_INVALID_WORK_GROUP_SIZE ? launch->group_size / 2 : 0;
}

static bool launch_kernel(DeviceQueue *queue, const KernelLaunch *launch, Error *error) {
  if (!queue_take_back(queue, error)) return false;
  DriverCall call = {.run = launch_first,
                     .queue = queue->work,
                     .kernel = launch->kernel->kernel,
                     .items = launch->items,
                     .group_size = launch->group_size};
  for (size_t i = 0; i < COUNT_OF(call.buffers); i++) call.buffers[i] = (cl_mem)launch->buffers[i];
  cl_int code = set_arguments(launch);
  if (code == CL_SUCCESS && launch->kernel->launched)
    code = enqueue(&call);
  else if (code == CL_SUCCESS && !compilation_run_in(queue, call, &code, error))
    return false;
  if (code == CL_SUCCESS) launch->kernel->launched = true;
  if (!launch->kernel->launched && launch->group_limit)
    *launch->group_limit = limit_after_refusal(queue, launch, code);
  return opencl_check(code, "launching a kernel", error);
}

static bool flush(DeviceQueue *queue, Error *error) {
  return opencl_check(clFlush(queue->work), "starting the device", error);
}

static bool read_now(DeviceQueue *queue, DeviceBuffer *from, void *to, size_t bytes, Error *error) {
  cl_int code =
      clEnqueueReadBuffer(queue->work, (cl_mem)from, CL_TRUE, 0, bytes, to, 0, NULL, NULL);
  return opencl_check(code, "solving", error);
}

static DeviceMark *mark(DeviceQueue *queue, Error *error) {
  cl_event end = NULL;
  cl_int code = clEnqueueMarkerWithWaitList(queue->work, 0, NULL, &end);
  if (code == CL_SUCCESS) code = clFlush(queue->work);
  if (opencl_check(code, "starting the device", error)) return (DeviceMark *)end;
  if (end) clReleaseEvent(end);
  return NULL;
}

static void release_mark(DeviceMark *end) { clReleaseEvent((cl_event)end); }

static bool send_now(DeviceQueue *queue, DeviceBuffer *to, const void *from, size_t bytes,
                     Error *error) {
  cl_int code =
      clEnqueueWriteBuffer(queue->fetches, (cl_mem)to, CL_TRUE, 0, bytes, from, 0, NULL, NULL);
  /* A blocking write may return once the driver has a copy of the bytes. */
  if (code == CL_SUCCESS) code = wait_until_empty(queue->fetches);
  return opencl_check(code, "writing to the device", error);
}

static cl_int enqueue_fetch(DeviceQueue *queue, DeviceMark *after, DeviceBuffer *from, void *to,
                            size_t bytes, cl_bool blocks) {
  cl_event ready = (cl_event)after;
  return clEnqueueReadBuffer(queue->fetches, (cl_mem)from, blocks, 0, bytes, to, ready ? 1 : 0,
                             ready ? &ready : NULL, NULL);
}

static bool fetch_now(DeviceQueue *queue, DeviceMark *after, DeviceBuffer *from, void *to,
                      size_t bytes, Error *error) {
  return opencl_check(enqueue_fetch(queue, after, from, to, bytes, CL_TRUE), "solving", error);
}

static bool begin_fetch(DeviceQueue *queue, DeviceMark *after, DeviceBuffer *from, void *to,
                        size_t bytes, Error *error) {
  cl_int code = enqueue_fetch(queue, after, from, to, bytes, CL_FALSE);
  return opencl_check(code, "fetching results", error);
}

static bool await_fetches(DeviceQueue *queue, Error *error) {
  return opencl_check(wait_until_empty(queue->fetches), "waiting for results", error);
}

/* A driver that cannot wait in either way has lost the device, and with it the transfers. */
static void drain(DeviceQueue *queue) {
  if (!queue->is_left && wait_until_empty(queue->work) != CL_SUCCESS) clFinish(queue->work);
  if (wait_until_empty(queue->fetches) != CL_SUCCESS) clFinish(queue->fetches);
}

const DeviceOperations OPENCL_OPERATIONS = {
    .connect = connect_to,
    .disconnect = disconnect,
    .is_compiling = compilations_are_running,
    .build = opencl_build,
    .release_program = opencl_release_program,
    .create_kernel = create_kernel,
    .release_kernel = release_kernel,
    .open_queue = open_queue,
    .close_queue = close_queue,
    .create_buffer = create_buffer,
    .release_buffer = release_buffer,
    .begin_write = begin_write,
    .begin_read = begin_read,
    .launch = launch_kernel,
    .multiply = clblast_multiply,
    .flush = flush,
    .read = read_now,
    .mark = mark,
    .release_mark = release_mark,
    .send = send_now,
    .fetch = fetch_now,
    .begin_fetch = begin_fetch,
    .await_fetches = await_fetches,
    .drain = drain,
};
