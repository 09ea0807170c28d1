#include "base/context.h"
#include "base/files.h"
#include "base/hash.h"
#include "base/memory.h"
#include "device/barriers.h"
#include "device/opencl/compilation.h"
#include "device/pocl_cache.h"
#include "device/sealed.h"

#include <stdio.h>
#include <string.h>

void opencl_release_program(DeviceProgram *program) { clReleaseProgram((cl_program)program); }

static void drop_program(void *program) { clReleaseProgram(program); }

static cl_int build_program(const DriverCall *call) {
  return clBuildProgram(call->program, 0, NULL, call->options, NULL, NULL);
}

/* False if it is cancelled, and the program is then gone. */
static bool build(DeviceConnection *connection, cl_program program, const char *options,
                  cl_int *code, Error *error) {
  IF_OUT_OF_MEMORY(drop_program, program);
  DriverCall call = {.run = build_program, .program = program, .options = options};
  return compilation_run(connection, call, code, error);
}

static bool has_barriers(const char *source) { return strstr(source, "barrier("); }

typedef struct {
  char text[160];
} BuildOptions;

/* No relaxed arithmetic: it makes some drivers' functions wrong. Denormals are very slow. Division
 * that the driver cannot round correctly is refined in kernels/real.cl. */
static BuildOptions build_options(const DeviceInfo *device, const char *source, bool sub_groups) {
  BuildOptions options;
  snprintf(
      options.text, sizeof options.text, "-cl-std=%s -cl-denorms-are-zero -w %s%s%s",
      sub_groups ? device->sub_group_language : "CL1.2",
      device->rounds_f32_division ? "-cl-fp32-correctly-rounded-divide-sqrt" : "-DROUGH_DIVISION",
      barriers_need_plain_build(device) && has_barriers(source) ? " -cl-opt-disable -DUNOPTIMISED"
                                                                : "",
      sub_groups ? " -DUSE_SUB_GROUPS" : "");
  return options;
}

/* The cache's path for this source on this driver, less its extension; NULL without a cache. */
static char *cache_stem(const DeviceInfo *device, const char *source, const char *options) {
  char *folder = cache_folder(), *stem = NULL;
  char *key = format_string("%s\n%s\n%s\n%s\n%s", device->platform, device->name, device->driver,
                            options, source);
  Error ignored;
  if (folder && folder_create(folder, &ignored))
    stem = format_string("%s/%s", folder, hash_bytes(key, strlen(key)).hex);
  release(key);
  release(folder);
  return stem;
}

static cl_program load_binary(DeviceConnection *connection, const char *path, const char *options) {
  Text file = {0};
  cl_program program = NULL;
  if (sealed_read(path, &file)) {
    const unsigned char *binary = (const unsigned char *)file.data;
    cl_device_id id = connection->device.handle;
    program =
        clCreateProgramWithBinary(connection->context, 1, &id, &file.length, &binary, NULL, NULL);
  }
  text_free(&file);
  cl_int code = CL_SUCCESS;
  if (!program || !build(connection, program, options, &code, &(Error){0})) return NULL;
  if (code == CL_SUCCESS) return program;
  clReleaseProgram(program);
  return NULL;
}

static void save_binary(cl_program program, const char *path) {
  IF_OUT_OF_MEMORY(drop_program, program);
  size_t size = 0;
  if (clGetProgramInfo(program, CL_PROGRAM_BINARY_SIZES, sizeof size, &size, NULL) != CL_SUCCESS)
    return;
  unsigned char *binary = allocate(size, 1);
  if (size &&
      clGetProgramInfo(program, CL_PROGRAM_BINARIES, sizeof binary, &binary, NULL) == CL_SUCCESS)
    sealed_write(path, binary, size);
  release(binary);
}

static void report_build_failure(const DeviceConnection *connection, cl_program program,
                                 cl_int code, const char *source, const char *stem, Error *error) {
  IF_OUT_OF_MEMORY(drop_program, program);
  size_t size = 0;
  clGetProgramBuildInfo(program, connection->device.handle, CL_PROGRAM_BUILD_LOG, 0, NULL, &size);
  char *log = allocate(size + 1, 1), *path = format_string("%s.cl", stem ? stem : "pbsweep-kernel");
  clGetProgramBuildInfo(program, connection->device.handle, CL_PROGRAM_BUILD_LOG, size, log, NULL);
  bool saved = file_write_atomic(path, source, strlen(source), error);
  /* What keeps the source from being saved has usually stopped the compiler too. */
  error_set(error, ERROR_RUN,
            "the kernels did not build on %s: %s. The source is %s %s. The log:\n%s",
            connection->device.name, opencl_error_name(code),
            saved ? "saved as" : "not saved:", saved ? path : error->message, log);
  release(path);
  release(log);
}

static cl_program compile(DeviceConnection *connection, const char *source, const char *options,
                          const char *stem, Error *error) {
  cl_int code = CL_SUCCESS;
  cl_program program = clCreateProgramWithSource(connection->context, 1, &source, NULL, &code);
  if (!opencl_check(code, "creating the program", error)) return NULL;
  bool ended = build(connection, program, options, &code, error);
  if (!ended) return NULL;
  if (code == CL_SUCCESS) return program;
  report_build_failure(connection, program, code, source, stem, error);
  clReleaseProgram(program);
  return NULL;
}

/* PoCL keeps programs on disk itself. Asking it for a binary would compile every kernel a second
 * time, for work-groups of any size. */
static bool caches_by_itself(const DeviceInfo *device) {
  return device_is_pocl(device) && pocl_keeps_programs();
}

static DeviceProgram *load_or_compile(DeviceConnection *connection, const char *source,
                                      bool sub_groups, Error *error) {
  BuildOptions options = build_options(&connection->device, source, sub_groups);
  char *stem = cache_stem(&connection->device, source, options.text);
  char *path =
      stem && !caches_by_itself(&connection->device) ? format_string("%s.bin", stem) : NULL;
  cl_program program = path ? load_binary(connection, path, options.text) : NULL;
  if (!program) {
    program = compile(connection, source, options.text, stem, error);
    if (program && path) save_binary(program, path);
  }
  release(path);
  release(stem);
  return (DeviceProgram *)program;
}

DeviceProgram *opencl_build(DeviceConnection *connection, const char *source, Error *error) {
  if (has_barriers(source) && !barriers_prepare(&connection->device, error)) return NULL;
  if (connection->device.sub_group_language && has_barriers(source)) {
    /* A driver that lists them may still fail to compile them. */
    DeviceProgram *program = load_or_compile(connection, source, true, &(Error){0});
    if (program || !may_go_on(error)) return program;
  }
  return load_or_compile(connection, source, false, error);
}
