/* What the card says of itself, and the calls that have nothing to do. */
#include "stand_in.h"

#include <string.h>

#pragma GCC diagnostic ignored "-Wunused-parameter"
// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name,misc-unused-parameters)

static char the_card;

static cl_int answer(const void *value, size_t size, size_t room, void *out, size_t *needed) {
  if (needed) *needed = size;
  if (out && room < size) return CL_INVALID_VALUE;
  if (out) memcpy(out, value, size);
  return CL_SUCCESS;
}

#define NUMBER(type, value) answer(&(type){value}, sizeof(type), room, out, needed)
#define TEXT(text) answer(text, sizeof(text), room, out, needed)
#define QUERY cl_uint what, size_t room, void *out, size_t *needed

cl_int clGetPlatformIDs(cl_uint most, cl_platform_id *ids, cl_uint *count) {
  if (ids) *ids = (cl_platform_id)&the_card;
  if (count) *count = 1;
  return CL_SUCCESS;
}

cl_int clGetDeviceIDs(cl_platform_id platform, cl_device_type type, cl_uint most, cl_device_id *ids,
                      cl_uint *count) {
  if (ids) *ids = (cl_device_id)&the_card;
  if (count) *count = 1;
  return CL_SUCCESS;
}

cl_int clGetPlatformInfo(cl_platform_id platform, QUERY) { return TEXT("Stand-in"); }

cl_int clGetDeviceInfo(cl_device_id device, QUERY) {
  const cl_device_fp_config arithmetic = CL_FP_FMA | CL_FP_ROUND_TO_NEAREST | CL_FP_INF_NAN;
  switch (what) {
  case CL_DEVICE_NAME: return TEXT("Stand-in card");
  case CL_DEVICE_VENDOR: return TEXT("pbsweep");
  case CL_DRIVER_VERSION: return TEXT("1");
  case CL_DEVICE_VERSION: return TEXT("OpenCL 1.2");
  case CL_DEVICE_OPENCL_C_VERSION: return TEXT("OpenCL C 1.2");
  case CL_DEVICE_EXTENSIONS: return TEXT("cl_khr_fp64");
  case CL_DEVICE_TYPE: return NUMBER(cl_device_type, CL_DEVICE_TYPE_GPU);
  case CL_DEVICE_AVAILABLE:
  case CL_DEVICE_COMPILER_AVAILABLE: return NUMBER(cl_bool, CL_TRUE);
  case CL_DEVICE_HOST_UNIFIED_MEMORY: return NUMBER(cl_bool, CL_FALSE);
  case CL_DEVICE_SINGLE_FP_CONFIG:
    return NUMBER(cl_device_fp_config, arithmetic | CL_FP_CORRECTLY_ROUNDED_DIVIDE_SQRT);
  case CL_DEVICE_DOUBLE_FP_CONFIG: return NUMBER(cl_device_fp_config, arithmetic);
  case CL_DEVICE_MAX_COMPUTE_UNITS: return NUMBER(cl_uint, 128);
  case CL_DEVICE_MAX_CLOCK_FREQUENCY: return NUMBER(cl_uint, 2500);
  case CL_DEVICE_NATIVE_VECTOR_WIDTH_FLOAT:
  case CL_DEVICE_NATIVE_VECTOR_WIDTH_DOUBLE: return NUMBER(cl_uint, 1);
  case CL_DEVICE_MAX_WORK_GROUP_SIZE: return NUMBER(size_t, 1024);
  case CL_DEVICE_MAX_WORK_ITEM_SIZES:
    return answer((size_t[]){1024, 1024, 64}, 3 * sizeof(size_t), room, out, needed);
  case CL_DEVICE_GLOBAL_MEM_SIZE: return NUMBER(cl_ulong, 24ULL << 30);
  case CL_DEVICE_MAX_MEM_ALLOC_SIZE: return NUMBER(cl_ulong, 6ULL << 30);
  case CL_DEVICE_LOCAL_MEM_SIZE: return NUMBER(cl_ulong, 48 << 10);
  case CL_DEVICE_MAX_CONSTANT_BUFFER_SIZE: return NUMBER(cl_ulong, 64 << 10);
  default: return CL_INVALID_VALUE;
  }
}

cl_int clGetKernelWorkGroupInfo(cl_kernel kernel, cl_device_id device, QUERY) {
  return what == CL_KERNEL_WORK_GROUP_SIZE ? NUMBER(size_t, 1024) : CL_INVALID_VALUE;
}

/* It has no binaries, so nothing of it reaches the cache. */
cl_int clGetProgramInfo(cl_program program, QUERY) { return CL_INVALID_VALUE; }

cl_context clCreateContext(const cl_context_properties *properties, cl_uint count,
                           const cl_device_id *ids,
                           void (*notify)(const char *, const void *, size_t, void *), void *data,
                           cl_int *code) {
  if (code) *code = CL_SUCCESS;
  return (cl_context)&the_card;
}

cl_int clReleaseContext(cl_context context) { return CL_SUCCESS; }

cl_int clBuildProgram(cl_program program, cl_uint count, const cl_device_id *ids,
                      const char *options, void (*notify)(cl_program, void *), void *data) {
  return CL_SUCCESS;
}

cl_int clFlush(cl_command_queue queue) { return CL_SUCCESS; }

/* CLBlast would hand the card's handles to the real OpenCL. Arguments are ignored. */
#define IDLE(name)                                                                                 \
  int name(void) { return 0; }
IDLE(CLBlastOverrideParameters)
IDLE(CLBlastClearCache)
IDLE(CLBlastSgemm)
IDLE(CLBlastDgemm)
IDLE(CLBlastSgemmStridedBatched)
IDLE(CLBlastDgemmStridedBatched)

// NOLINTEND(readability-inconsistent-declaration-parameter-name,misc-unused-parameters)
