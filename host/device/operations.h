/* All that the engine asks of a device. A backend fills in one table, and gives it to each
 * DeviceInfo that it lists. The handles mean nothing outside the backend. */
#pragma once
#include "device/info.h"

/* A connection and its programs may serve several threads; the rest serve one at a time. */
typedef struct DeviceConnection DeviceConnection;
typedef struct DeviceProgram DeviceProgram;
typedef struct DeviceKernel DeviceKernel;
typedef struct DeviceQueue DeviceQueue;
typedef struct DeviceBuffer DeviceBuffer;
typedef struct DeviceMark DeviceMark;

enum { MOST_KERNEL_BUFFERS = 6 };

/* A kernel takes its buffers first, and then its numbers. */
typedef struct {
  DeviceKernel *kernel;
  size_t items, group_size;
  DeviceBuffer *buffers[MOST_KERNEL_BUFFERS]; /* up to a NULL */
  const int *numbers;
  size_t number_count;
  /* May be NULL. A launch that fails for its group_size sets a smaller one that may do. */
  size_t *group_limit;
} KernelLaunch;

/* Counted in scalars. `stride` leads from one instance's array to the next's; 0 if they share it.
 */
typedef struct {
  DeviceBuffer *buffer;
  size_t offset, stride;
} StridedArray;

/* target = matrix * source, for each of `count` instances. Matrices are stored by columns. */
typedef struct {
  bool single;
  size_t rows, columns, count;
  StridedArray matrix, source, target;
} BatchedProduct;

struct DeviceOperations {
  DeviceConnection *(*connect)(const DeviceInfo *device, Error *error);
  void (*disconnect)(DeviceConnection *connection);
  /* A build, or a kernel's first launch, returns at once if it is cancelled. The driver then goes
   * on compiling, and `disconnect` waits for it. */
  bool (*is_compiling)(DeviceConnection *connection);

  DeviceProgram *(*build)(DeviceConnection *connection, const char *source, Error *error);
  void (*release_program)(DeviceProgram *program);
  /* A kernel stays usable after its program is released. */
  DeviceKernel *(*create_kernel)(DeviceProgram *program, const char *name, Error *error);
  void (*release_kernel)(DeviceKernel *kernel);

  DeviceQueue *(*open_queue)(DeviceConnection *connection, Error *error);
  void (*close_queue)(DeviceQueue *queue);

  /* `content` may be NULL. A failure sets `too_large` if a smaller buffer might be had. */
  DeviceBuffer *(*create_buffer)(DeviceQueue *queue, size_t bytes, const void *content,
                                 bool *too_large, Error *error);
  void (*release_buffer)(DeviceBuffer *buffer);

  /* These only add work to the queue, which does it in order. The host's memory is in use until a
   * later `read` or `drain`. */
  bool (*begin_write)(DeviceQueue *queue, DeviceBuffer *to, const void *from, size_t bytes,
                      Error *error);
  bool (*begin_read)(DeviceQueue *queue, DeviceBuffer *from, void *to, size_t bytes, Error *error);
  bool (*launch)(DeviceQueue *queue, const KernelLaunch *launch, Error *error);
  bool (*multiply)(DeviceQueue *queue, const BatchedProduct *product, Error *error);

  /* Sets the device to work without waiting. */
  bool (*flush)(DeviceQueue *queue, Error *error);
  /* Waits for the work in the queue, and then for the bytes. */
  bool (*read)(DeviceQueue *queue, DeviceBuffer *from, void *to, size_t bytes, Error *error);

  /* The present end of the queue's work, which this also starts. */
  DeviceMark *(*mark)(DeviceQueue *queue, Error *error);
  void (*release_mark)(DeviceMark *mark);

  /* Transfers that run beside the queue's work, in an order of their own. A fetch follows the work
   * before its mark, which may be NULL. `send` and `fetch` wait for their bytes. */
  bool (*send)(DeviceQueue *queue, DeviceBuffer *to, const void *from, size_t bytes, Error *error);
  bool (*fetch)(DeviceQueue *queue, DeviceMark *after, DeviceBuffer *from, void *to, size_t bytes,
                Error *error);
  bool (*begin_fetch)(DeviceQueue *queue, DeviceMark *after, DeviceBuffer *from, void *to,
                      size_t bytes, Error *error);
  bool (*await_fetches)(DeviceQueue *queue, Error *error);

  /* Returns when no transfer is left in flight, whatever has failed. */
  void (*drain)(DeviceQueue *queue);
};
