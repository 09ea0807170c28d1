/* Preloaded, it makes any device pose as a card with CARD_UNITS compute units. It appends to the
 * file CARD_LOG a line for each part of a batch, with the number of its work-items. */
#include <CL/cl.h>
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
cl_int clGetDeviceInfo(cl_device_id id, cl_uint what, size_t size, void *value, size_t *needed) {
  cl_int status = REAL(clGetDeviceInfo)(id, what, size, value, needed);
  const char *units = getenv("CARD_UNITS");
  if (status != CL_SUCCESS || !value || !units) return status;
  if (what == CL_DEVICE_TYPE) *(cl_device_type *)value = CL_DEVICE_TYPE_GPU;
  if (what == CL_DEVICE_MAX_COMPUTE_UNITS) *(cl_uint *)value = (cl_uint)strtoul(units, NULL, 10);
  return status;
}

cl_int clEnqueueNDRangeKernel(cl_command_queue queue, cl_kernel kernel, cl_uint axes,
                              const size_t *offset, const size_t *total, const size_t *group,
                              cl_uint waits, const cl_event *after, cl_event *event) {
  char name[64] = "";
  clGetKernelInfo(kernel, CL_KERNEL_FUNCTION_NAME, sizeof name, name, NULL);
  const char *path = getenv("CARD_LOG");
  FILE *log = path && strcmp(name, "setup") == 0 ? fopen(path, "a") : NULL;
  if (log) {
    fprintf(log, "%zu\n", total[0]);
    fclose(log);
  }
  return REAL(clEnqueueNDRangeKernel)(queue, kernel, axes, offset, total, group, waits, after,
                                      event);
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
