#include "device/session.h"

#include "base/context.h"
#include "base/files.h"
#include "base/hash.h"
#include "base/memory.h"
#include "device/barriers.h"
#include "device/opencl_error.h"
#include "device/sealed.h"

#include <stdlib.h>
#include <string.h>

/* No relaxed arithmetic: it makes some drivers' functions wrong. Denormals are very slow. */
#define BUILD_OPTIONS "-cl-std=CL1.2 -cl-denorms-are-zero -w"

bool session_open(Session *session, const DeviceInfo *device, Error *error) {
  *session = (Session){.device = *device};
  cl_int code = CL_SUCCESS;
  session->context = clCreateContext(NULL, 1, &device->id, NULL, NULL, &code);
  if (code == CL_SUCCESS)
    session->queue = clCreateCommandQueue(session->context, device->id, 0, &code);
  if (code == CL_SUCCESS)
    session->transfers = clCreateCommandQueue(session->context, device->id, 0, &code);
  return opencl_check(code, "opening the device", error);
}

void session_close(Session *session) {
  if (session->transfers) clReleaseCommandQueue(session->transfers);
  if (session->queue) clReleaseCommandQueue(session->queue);
  if (session->context) clReleaseContext(session->context);
  *session = (Session){0};
}

static bool has_barriers(const char *source) { return strstr(source, "barrier("); }

static const char *build_options(const DeviceInfo *device, const char *source) {
  bool unsafe = barriers_need_plain_build(device) && has_barriers(source);
  return unsafe ? BUILD_OPTIONS " -cl-opt-disable" : BUILD_OPTIONS;
}

/* The cache's path for this source on this driver, less its extension; NULL without a cache. */
static char *cache_stem(const DeviceInfo *device, const char *source) {
  char *folder = cache_folder(), *stem = NULL;
  char *key = format_string("%s\n%s\n%s\n%s\n%s", device->platform, device->name, device->driver,
                            build_options(device, source), source);
  Error ignored;
  if (folder && folder_create(folder, &ignored))
    stem = format_string("%s/%s", folder, hash_bytes(key, strlen(key)).hex);
  release(key);
  release(folder);
  return stem;
}

static cl_program load_binary(const Session *session, const char *path, const char *options) {
  Text file = {0};
  cl_program program = NULL;
  if (sealed_read(path, &file)) {
    const unsigned char *binary = (const unsigned char *)file.data;
    program = clCreateProgramWithBinary(session->context, 1, &session->device.id, &file.length,
                                        &binary, NULL, NULL);
  }
  text_free(&file);
  if (program && clBuildProgram(program, 0, NULL, options, NULL, NULL) != CL_SUCCESS) {
    clReleaseProgram(program);
    return NULL;
  }
  return program;
}

static void save_binary(cl_program program, const char *path) {
  size_t size = 0;
  if (clGetProgramInfo(program, CL_PROGRAM_BINARY_SIZES, sizeof size, &size, NULL) != CL_SUCCESS)
    return;
  unsigned char *binary = allocate(size, 1);
  if (size &&
      clGetProgramInfo(program, CL_PROGRAM_BINARIES, sizeof binary, &binary, NULL) == CL_SUCCESS)
    sealed_write(path, binary, size);
  release(binary);
}

static void report_build_failure(const Session *session, cl_program program, cl_int code,
                                 const char *source, const char *stem, Error *error) {
  size_t size = 0;
  clGetProgramBuildInfo(program, session->device.id, CL_PROGRAM_BUILD_LOG, 0, NULL, &size);
  char *log = allocate(size + 1, 1), *path = format_string("%s.cl", stem ? stem : "pbsweep-kernel");
  clGetProgramBuildInfo(program, session->device.id, CL_PROGRAM_BUILD_LOG, size, log, NULL);
  bool saved = file_write_atomic(path, source, strlen(source), error);
  /* What keeps the source from being saved has usually stopped the compiler too. */
  error_set(error, ERROR_RUN,
            "the kernels did not build on %s: %s. The source is %s %s. The log:\n%s",
            session->device.name, opencl_error_name(code),
            saved ? "saved as" : "not saved:", saved ? path : error->message, log);
  release(path);
  release(log);
}

static cl_program compile(const Session *session, const char *source, const char *stem,
                          Error *error) {
  cl_int code = CL_SUCCESS;
  cl_program program = clCreateProgramWithSource(session->context, 1, &source, NULL, &code);
  if (!opencl_check(code, "creating the program", error)) return NULL;
  code = clBuildProgram(program, 0, NULL, build_options(&session->device, source), NULL, NULL);
  if (code == CL_SUCCESS) return program;
  report_build_failure(session, program, code, source, stem, error);
  clReleaseProgram(program);
  return NULL;
}

/* PoCL keeps programs on disk itself. Asking it for a binary would compile every kernel a second
 * time, for work-groups of any size. */
static bool caches_by_itself(const DeviceInfo *device) {
  const char *setting = getenv("POCL_KERNEL_CACHE");
  return device_is_pocl(device) && !(setting && *setting == '0');
}

cl_program session_build(const Session *session, const char *source, Error *error) {
  if (has_barriers(source)) barriers_prepare(&session->device);
  char *stem = cache_stem(&session->device, source);
  char *path = stem && !caches_by_itself(&session->device) ? format_string("%s.bin", stem) : NULL;
  cl_program program =
      path ? load_binary(session, path, build_options(&session->device, source)) : NULL;
  if (!program) {
    program = compile(session, source, stem, error);
    if (program && path) save_binary(program, path);
  }
  release(path);
  release(stem);
  return program;
}
