#include "base/attempt.h"
#include "base/memory.h"
#include "base/os.h"
#include "device/opencl/backend.h"
#include "device/opencl/driver.h"
#include "device/process_state.h"
#include "device/session.h"

#include <string.h>

enum { MOST_PLATFORMS = 32, MOST_DEVICES = 64, DRIVER_BYTES = 1 << 30 };

/* Drivers belong to the process. While one thread starts PoCL, it tells others of no device. */
static pthread_mutex_t discovery_lock = PTHREAD_MUTEX_INITIALIZER;

/* Keeps the code of a failure, unless it only says that there is nothing of the kind. */
static bool succeeded(cl_int code, cl_int absent, cl_int *failure) {
  if (code != CL_SUCCESS && code != absent) *failure = code;
  return code == CL_SUCCESS;
}

#define QUERY(name, into)                                                                          \
  succeeded(clGetDeviceInfo(id, name, sizeof(into), &(into), NULL), CL_SUCCESS, failure)

/* PoCL's are whole work-groups, and gain nothing. */
static const char *sub_group_language(const DeviceInfo *device) {
  char extensions[16384] = "", version[256] = "";
  clGetDeviceInfo(device->handle, CL_DEVICE_EXTENSIONS, sizeof extensions - 1, extensions, NULL);
  clGetDeviceInfo(device->handle, CL_DEVICE_VERSION, sizeof version - 1, version, NULL);
  if (device_is_pocl(device)) return NULL;
  if (strstr(extensions, "cl_intel_subgroups")) return "CL1.2";
  if (!strstr(extensions, "cl_khr_subgroups")) return NULL;
  return strstr(version, "OpenCL 3.") ? "CL3.0" : strstr(version, "OpenCL 2.") ? "CL2.0" : NULL;
}

/* False for a device that cannot compile and run kernels. */
static bool describe(cl_platform_id platform, cl_device_id id, DeviceInfo *device,
                     cl_int *failure) {
  *device = (DeviceInfo){.operations = &OPENCL_OPERATIONS, .handle = id};
  cl_device_type type = 0;
  cl_bool available = 0, compiles = 0, unified = 0;
  cl_device_fp_config singles = 0, doubles = 0;
  size_t item_sizes[16] = {0};
  bool known = QUERY(CL_DEVICE_NAME, device->name) && QUERY(CL_DRIVER_VERSION, device->driver) &&
               QUERY(CL_DEVICE_TYPE, type) && QUERY(CL_DEVICE_AVAILABLE, available) &&
               QUERY(CL_DEVICE_COMPILER_AVAILABLE, compiles) &&
               QUERY(CL_DEVICE_SINGLE_FP_CONFIG, singles) &&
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
  device->rounds_f32_division = singles & CL_FP_CORRECTLY_ROUNDED_DIVIDE_SQRT;
  device->sub_group_language = sub_group_language(device);
  device->shares_host_memory = unified;
  if (item_sizes[0] < device->max_group_size) device->max_group_size = item_sizes[0];
  device->kind = DEVICE_OTHER;
  if (type & CL_DEVICE_TYPE_CPU) device->kind = DEVICE_CPU;
  if (type & CL_DEVICE_TYPE_GPU) device->kind = DEVICE_GPU;
  return known && available && compiles;
}

/* Asking PoCL for its name works even when it has no device. */
static bool is_pocl(cl_platform_id platform) {
  DeviceInfo device = {0};
  clGetPlatformInfo(platform, CL_PLATFORM_NAME, sizeof device.platform, device.platform, NULL);
  return device_is_pocl(&device);
}

static bool list_devices(void *list, Error *error) {
  DeviceList *devices = list;
  PoclCache *cache = context_pocl_cache();
  if (!pocl_cache_prepare(cache, error)) return false;
  cl_platform_id platforms[MOST_PLATFORMS];
  cl_uint platform_count = 0;
  cl_int failure = CL_SUCCESS;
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
  for (size_t i = 0; i < platform_count && i < MOST_PLATFORMS; i++)
    if (is_pocl(platforms[i]) && !pocl_cache_check(cache, error))
      return fail_run(error, "no OpenCL device was found: %s", error->message);
  /* The loader passes in silence over a driver that does not fit. */
  double room = os_address_space_limit();
  if (room < DRIVER_BYTES)
    return fail_run(
        error,
        "no OpenCL device was found, perhaps because memory is limited to %.0f MB (see ulimit -v)",
        room / 1e6);
  return opencl_check(failure, "looking for devices", error) &&
         fail_run(error, "no OpenCL device was found. " OS_OPENCL_ADVICE);
}

bool opencl_list_devices(DeviceList *devices, Error *error) {
  ProcessState process;
  pthread_mutex_lock(&discovery_lock);
  process_save(&process);
  process_save_environment(&process);
  process_block_signals();
  bool ok = attempt(list_devices, devices, error);
  process_restore_environment(&process);
  process_restore(&process);
  pthread_mutex_unlock(&discovery_lock);
  return ok;
}
