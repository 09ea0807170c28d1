/* Preloaded, it passes calls on to the real driver, but for these faults:
 *
 *   FAULTY_FACTOR   multiplies the parameters that a part starts from, which must be in f64
 *   FAULTY_PLACE    only that one of their numbers
 *   FAULTY_IDLE     no step is taken, and no output is read
 *   FAULTY_DELAY    seconds that each work-item of a part adds
 *
 * They hit launches with groups of FAULTY_GROUP work-items, whose source holds FAULTY_SOURCE;
 * either may be left out. Besides:
 *
 *   GROUP_LIMIT     kernels refuse larger groups, and with LIMIT_IS_HIDDEN do not say so when asked
 *   F64_COST        how many times as long the probe of the peak takes in f64 */
#include <CL/cl.h>
#include <dlfcn.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))

enum { PARAMETERS_ARGUMENT = 4 };

/* The latest that were set. The tests use one device at a time. */
static cl_mem parameters;
static int rounds;

static double setting(const char *name, double otherwise) {
  const char *text = getenv(name);
  return text ? strtod(text, NULL) : otherwise;
}

static bool is_named(cl_kernel kernel, const char *wanted) {
  char name[64] = "";
  clGetKernelInfo(kernel, CL_KERNEL_FUNCTION_NAME, sizeof name, name, NULL);
  return strcmp(name, wanted) == 0;
}

static bool source_holds(cl_kernel kernel, const char *text) {
  cl_program program = NULL;
  size_t size = 0;
  clGetKernelInfo(kernel, CL_KERNEL_PROGRAM, sizeof(cl_program), (void *)&program, NULL);
  clGetProgramInfo(program, CL_PROGRAM_SOURCE, 0, NULL, &size);
  char *source = calloc(size + 1, 1);
  clGetProgramInfo(program, CL_PROGRAM_SOURCE, size, source, NULL);
  bool holds = strstr(source, text);
  free(source);
  return holds;
}

static bool is_hit(cl_kernel kernel, size_t group) {
  const char *text = getenv("FAULTY_SOURCE");
  return setting("FAULTY_GROUP", (double)group) == (double)group &&
         (!text || source_holds(kernel, text));
}

static void spoil_parameters(cl_command_queue queue) {
  size_t size = 0;
  clGetMemObjectInfo(parameters, CL_MEM_SIZE, sizeof size, &size, NULL);
  double *values = malloc(size);
  clEnqueueReadBuffer(queue, parameters, CL_TRUE, 0, size, values, 0, NULL, NULL);
  for (size_t i = 0; i < size / sizeof *values; i++)
    if (setting("FAULTY_PLACE", (double)i) == (double)i) values[i] *= setting("FAULTY_FACTOR", 1);
  clEnqueueWriteBuffer(queue, parameters, CL_TRUE, 0, size, values, 0, NULL, NULL);
  free(values);
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
cl_int clSetKernelArg(cl_kernel kernel, cl_uint index, size_t size, const void *value) {
  if (size == sizeof rounds) memcpy(&rounds, value, size);
  if (index == PARAMETERS_ARGUMENT && is_named(kernel, "setup"))
    memcpy((void *)&parameters, value, sizeof(cl_mem));
  return REAL(clSetKernelArg)(kernel, index, size, value);
}

cl_int clGetKernelWorkGroupInfo(cl_kernel kernel, cl_device_id id, cl_uint what, size_t size,
                                void *value, size_t *needed) {
  cl_int status = REAL(clGetKernelWorkGroupInfo)(kernel, id, what, size, value, needed);
  if (value && what == CL_KERNEL_WORK_GROUP_SIZE && !getenv("LIMIT_IS_HIDDEN"))
    *(size_t *)value = (size_t)setting("GROUP_LIMIT", (double)*(size_t *)value);
  return status;
}

cl_int clEnqueueNDRangeKernel(cl_command_queue queue, cl_kernel kernel, cl_uint axes,
                              const size_t *offset, const size_t *total, const size_t *group,
                              cl_uint waits, const cl_event *after, cl_event *event) {
  if ((double)*group > setting("GROUP_LIMIT", (double)*group)) return CL_INVALID_WORK_GROUP_SIZE;
  if (getenv("F64_COST") && is_named(kernel, "peak")) {
    double cost = source_holds(kernel, "#define BITS 64") ? setting("F64_COST", 1) : 1;
    return usleep((useconds_t)(10 * rounds * cost)) ? CL_OUT_OF_RESOURCES : CL_SUCCESS;
  }
  if (is_hit(kernel, *group)) {
    bool begins = is_named(kernel, "setup");
    if (begins && getenv("FAULTY_FACTOR")) spoil_parameters(queue);
    if (begins) usleep((useconds_t)(1e6 * setting("FAULTY_DELAY", 0) * (double)*total));
    if (!begins && getenv("FAULTY_IDLE")) return CL_SUCCESS;
  }
  return REAL(clEnqueueNDRangeKernel)(queue, kernel, axes, offset, total, group, waits, after,
                                      event);
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
