#include "device/discovery.h"

#include "base/memory.h"
#include "base/text.h"
#include "device/opencl_error.h"
#include "device/pocl_cache.h"

#include <CL/cl_ext.h>
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

enum { MOST_PLATFORMS = 32, MOST_DEVICES = 64, DRIVER_BYTES = 1 << 30 };

const char *device_kind_name(DeviceKind kind) {
  return kind == DEVICE_CPU ? "CPU" : kind == DEVICE_GPU ? "GPU" : "accelerator";
}

/* Keeps the code of a failure, unless it only says that there is nothing of the kind. */
static bool succeeded(cl_int code, cl_int absent, cl_int *failure) {
  if (code != CL_SUCCESS && code != absent) *failure = code;
  return code == CL_SUCCESS;
}

#define QUERY(name, into)                                                                          \
  succeeded(clGetDeviceInfo(id, name, sizeof(into), &(into), NULL), CL_SUCCESS, failure)

/* False for a device that cannot compile and run kernels. */
static bool describe(cl_platform_id platform, cl_device_id id, DeviceInfo *device,
                     cl_int *failure) {
  *device = (DeviceInfo){.id = id};
  cl_device_type type = 0;
  cl_bool available = 0, compiles = 0, unified = 0;
  cl_device_fp_config doubles = 0;
  size_t item_sizes[16] = {0};
  bool known = QUERY(CL_DEVICE_NAME, device->name) && QUERY(CL_DRIVER_VERSION, device->driver) &&
               QUERY(CL_DEVICE_TYPE, type) && QUERY(CL_DEVICE_AVAILABLE, available) &&
               QUERY(CL_DEVICE_COMPILER_AVAILABLE, compiles) &&
               QUERY(CL_DEVICE_HOST_UNIFIED_MEMORY, unified) &&
               QUERY(CL_DEVICE_MAX_COMPUTE_UNITS, device->compute_units) &&
               QUERY(CL_DEVICE_MAX_CLOCK_FREQUENCY, device->clock_mhz) &&
               QUERY(CL_DEVICE_NATIVE_VECTOR_WIDTH_FLOAT, device->width_f32) &&
               QUERY(CL_DEVICE_NATIVE_VECTOR_WIDTH_DOUBLE, device->width_f64) &&
               QUERY(CL_DEVICE_MAX_WORK_GROUP_SIZE, device->max_group_size) &&
               QUERY(CL_DEVICE_MAX_WORK_ITEM_SIZES, item_sizes) &&
               QUERY(CL_DEVICE_GLOBAL_MEM_SIZE, device->memory) &&
               QUERY(CL_DEVICE_MAX_MEM_ALLOC_SIZE, device->max_buffer) &&
               QUERY(CL_DEVICE_LOCAL_MEM_SIZE, device->local_memory) &&
               succeeded(clGetPlatformInfo(platform, CL_PLATFORM_NAME, sizeof device->platform,
                                           device->platform, NULL),
                         CL_SUCCESS, failure);
  /* Some drivers answer this query with an error when they have no doubles. */
  device->has_f64 = QUERY(CL_DEVICE_DOUBLE_FP_CONFIG, doubles) && doubles;
  if (!device->has_f64 && opencl_lacks_memory(*failure)) known = false;
  device->shares_host_memory = unified;
  if (item_sizes[0] < device->max_group_size) device->max_group_size = item_sizes[0];
  device->kind = DEVICE_OTHER;
  if (type & CL_DEVICE_TYPE_CPU) device->kind = DEVICE_CPU;
  if (type & CL_DEVICE_TYPE_GPU) device->kind = DEVICE_GPU;
  return known && available && compiles;
}

bool devices_list(DeviceList *devices, Error *error) {
  *devices = (DeviceList){0};
  cl_platform_id platforms[MOST_PLATFORMS];
  cl_uint platform_count = 0;
  cl_int failure = CL_SUCCESS;
  pocl_cache_prepare();
  if (!succeeded(clGetPlatformIDs(MOST_PLATFORMS, platforms, &platform_count),
                 CL_PLATFORM_NOT_FOUND_KHR, &failure))
    platform_count = 0;
  for (size_t i = 0; i < platform_count && i < MOST_PLATFORMS; i++) {
    cl_device_id ids[MOST_DEVICES];
    cl_uint count = 0;
    if (!succeeded(clGetDeviceIDs(platforms[i], CL_DEVICE_TYPE_ALL, MOST_DEVICES, ids, &count),
                   CL_DEVICE_NOT_FOUND, &failure))
      continue;
    for (size_t k = 0; k < count && k < MOST_DEVICES; k++) {
      DeviceInfo device;
      cl_int code = CL_SUCCESS;
      if (!describe(platforms[i], ids[k], &device, &code)) {
        if (code != CL_SUCCESS) failure = code;
        continue;
      }
      device.number = devices->count;
      APPEND(devices->items, devices->count, device);
    }
  }
  if (devices->count) return true;
  struct rlimit room; /* the loader passes in silence over a driver that does not fit */
  if (getrlimit(RLIMIT_AS, &room) == 0 && room.rlim_cur < DRIVER_BYTES)
    return fail_run(
        error,
        "no OpenCL device was found, perhaps because memory is limited to %.0f MB (see ulimit -v)",
        (double)room.rlim_cur / 1e6);
  return opencl_check(failure, "looking for devices", error) &&
         fail_run(error, "no OpenCL device was found. Install your GPU's OpenCL driver, or PoCL to "
                         "run on the CPU (Debian and Ubuntu: apt install pocl-opencl-icd)");
}

/* A card of its own beats one in the processor, which beats the processor; then double precision,
 * then a rough measure of arithmetic. */
static double merit(const DeviceInfo *device) {
  double rank = device->kind == DEVICE_CPU ? 0 : device->shares_host_memory ? 1 : 4;
  double arithmetic = (double)device->compute_units * device->clock_mhz * device->width_f32;
  return (rank + 2 * device->has_f64) * 1e12 + arithmetic;
}

static bool is_chosen(const DeviceInfo *device, const char *choice) {
  char *end = NULL;
  unsigned long number = strtoul(choice, &end, 10);
  /* A longer number, such as 4090, is part of a name. */
  if (isdigit((unsigned char)*choice) && !*end && strlen(choice) < 3)
    return number == device->number;
  return strcasestr(device->name, choice) || strcasestr(device->platform, choice);
}

bool devices_choose(DeviceList *devices, const char *choice, Error *error) {
  if (choice && strcmp(choice, "all") == 0) return true;
  size_t best = devices->count;
  for (size_t i = 0; i < devices->count; i++) {
    const DeviceInfo *device = &devices->items[i];
    if (choice && !is_chosen(device, choice)) continue;
    if (best == devices->count || merit(device) > merit(&devices->items[best])) best = i;
  }
  if (best < devices->count) {
    devices->items[0] = devices->items[best];
    devices->count = 1;
    return true;
  }
  Text known = {0};
  for (size_t i = 0; i < devices->count; i++)
    text_printf(&known, "\n  %zu: %s (%s)", devices->items[i].number, devices->items[i].name,
                devices->items[i].platform);
  error_set(error, ERROR_INPUT, "there is no device '%s'; there are:%s", choice ? choice : "",
            text_string(&known));
  text_free(&known);
  return false;
}

bool device_is_pocl(const DeviceInfo *device) {
  return strcmp(device->platform, "Portable Computing Language") == 0;
}
