/* What the files of the OpenCL backend share. Programs and buffers are OpenCL's own handles. */
#pragma once
#include "device/operations.h"

#ifdef __APPLE__
#include <OpenCL/opencl.h>
#else
#include <CL/cl.h>
#endif
#include <pthread.h>
#include <stdatomic.h>

/* The answer of a loader without drivers. Apple has no loader, and so no name for it. */
#ifndef CL_PLATFORM_NOT_FOUND_KHR
#define CL_PLATFORM_NOT_FOUND_KHR -1001 // NOLINT(bugprone-macro-parentheses): as Khronos spells it
#endif

typedef struct Compilation Compilation;

struct DeviceConnection {
  DeviceInfo device;
  cl_context context;
  atomic_bool known_to_clblast;
  pthread_mutex_t lock;
  Compilation *left; /* by cancelled callers */
};

struct DeviceQueue {
  DeviceConnection *connection;
  cl_command_queue work;
  cl_command_queue fetches; /* a second queue, so that copying overlaps solving */
  bool multiplied[2][2];    /* [in f32][with a shared matrix] */
  bool is_left; /* `work` may hold a compilation that was left, and holds nothing else */
};

struct DeviceKernel {
  cl_kernel kernel;
  bool launched;
};

extern const DeviceOperations OPENCL_OPERATIONS;

/* "CL_OUT_OF_RESOURCES" and the like; "an unknown error" otherwise. */
const char *opencl_error_name(cl_int code);
/* True on success; otherwise describes what was being done, and the error's name. */
bool opencl_check(cl_int code, const char *doing, Error *error);
/* Whether a smaller batch might succeed. */
bool opencl_lacks_memory(cl_int code);

/* Builds, or loads an earlier build from the cache. A damaged or unwritable cache costs only time.
 */
DeviceProgram *opencl_build(DeviceConnection *connection, const char *source, Error *error);
void opencl_release_program(DeviceProgram *program);

bool clblast_multiply(DeviceQueue *queue, const BatchedProduct *product, Error *error);
/* CLBlast would keep the connection's context and its programs for ever. */
void clblast_forget(const DeviceConnection *connection);
