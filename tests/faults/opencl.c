/* Every OpenCL function that the program calls, except those that release. */
#include "faults.h"

#include <CL/cl.h>
#include <dlfcn.h>
#include <stdlib.h>

#define STRUCK(name) fault_strikes(#name, __builtin_return_address(0))
#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))

#define REPORTS(name, parameters, ...)                                                             \
  cl_int name parameters { return STRUCK(name) ? CL_OUT_OF_RESOURCES : REAL(name)(__VA_ARGS__); }

#define CREATES(type, name, parameters, ...)                                                       \
  type name parameters {                                                                           \
    if (!STRUCK(name)) return REAL(name)(__VA_ARGS__, code);                                       \
    if (code) *code = CL_OUT_OF_RESOURCES;                                                         \
    return NULL;                                                                                   \
  }

#define QUERY cl_uint what, size_t size, void *value, size_t *needed
#define QUERIED what, size, value, needed
#define EVENTS cl_uint waits, const cl_event *after, cl_event *event
#define AWAITED waits, after, event

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
REPORTS(clGetPlatformIDs, (cl_uint most, cl_platform_id *ids, cl_uint *found), most, ids, found)
REPORTS(clGetDeviceIDs,
        (cl_platform_id id, cl_device_type type, cl_uint most, cl_device_id *ids, cl_uint *found),
        id, type, most, ids, found)
REPORTS(clGetPlatformInfo, (cl_platform_id id, QUERY), id, QUERIED)
REPORTS(clGetDeviceInfo, (cl_device_id id, QUERY), id, QUERIED)
REPORTS(clGetProgramInfo, (cl_program program, QUERY), program, QUERIED)
REPORTS(clGetProgramBuildInfo, (cl_program program, cl_device_id id, QUERY), program, id, QUERIED)
REPORTS(clGetKernelWorkGroupInfo, (cl_kernel kernel, cl_device_id id, QUERY), kernel, id, QUERIED)
REPORTS(clBuildProgram,
        (cl_program program, cl_uint count, const cl_device_id *ids, const char *options,
         void (*notify)(cl_program, void *), void *data),
        program, count, ids, options, notify, data)
REPORTS(clSetKernelArg, (cl_kernel kernel, cl_uint index, size_t size, const void *value), kernel,
        index, size, value)
REPORTS(clEnqueueNDRangeKernel,
        (cl_command_queue queue, cl_kernel kernel, cl_uint axes, const size_t *offset,
         const size_t *total, const size_t *group, EVENTS),
        queue, kernel, axes, offset, total, group, AWAITED)
REPORTS(clEnqueueReadBuffer,
        (cl_command_queue queue, cl_mem buffer, cl_bool block, size_t at, size_t size, void *to,
         EVENTS),
        queue, buffer, block, at, size, to, AWAITED)
REPORTS(clEnqueueWriteBuffer,
        (cl_command_queue queue, cl_mem buffer, cl_bool block, size_t at, size_t size,
         const void *from, EVENTS),
        queue, buffer, block, at, size, from, AWAITED)
REPORTS(clEnqueueFillBuffer,
        (cl_command_queue queue, cl_mem buffer, const void *pattern, size_t period, size_t at,
         size_t size, EVENTS),
        queue, buffer, pattern, period, at, size, AWAITED)
REPORTS(clEnqueueMarkerWithWaitList, (cl_command_queue queue, EVENTS), queue, AWAITED)
REPORTS(clWaitForEvents, (cl_uint count, const cl_event *events), count, events)
REPORTS(clFlush, (cl_command_queue queue), queue)
REPORTS(clFinish, (cl_command_queue queue), queue)

CREATES(cl_context, clCreateContext,
        (const cl_context_properties *properties, cl_uint count, const cl_device_id *ids,
         void (*notify)(const char *, const void *, size_t, void *), void *data, cl_int *code),
        properties, count, ids, notify, data)
CREATES(cl_command_queue, clCreateCommandQueue,
        (cl_context context, cl_device_id id, cl_command_queue_properties properties, cl_int *code),
        context, id, properties)
CREATES(cl_program, clCreateProgramWithSource,
        (cl_context context, cl_uint count, const char **texts, const size_t *sizes, cl_int *code),
        context, count, texts, sizes)
CREATES(cl_program, clCreateProgramWithBinary,
        (cl_context context, cl_uint count, const cl_device_id *ids, const size_t *sizes,
         const unsigned char **binaries, cl_int *statuses, cl_int *code),
        context, count, ids, sizes, binaries, statuses)
CREATES(cl_kernel, clCreateKernel, (cl_program program, const char *name, cl_int *code), program,
        name)

cl_mem clCreateBuffer(cl_context context, cl_mem_flags flags, size_t size, void *host,
                      cl_int *code) {
  const char *most = getenv("FAULT_BYTES");
  bool too_large = most && size > strtoul(most, NULL, 10);
  if (!STRUCK(clCreateBuffer) && !too_large)
    return REAL(clCreateBuffer)(context, flags, size, host, code);
  if (code) *code = too_large ? CL_MEM_OBJECT_ALLOCATION_FAILURE : CL_OUT_OF_RESOURCES;
  return NULL;
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
