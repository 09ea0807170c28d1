#include "engine/peak.h"

#include "base/clock.h"
#include "codegen/routine.h"
#include "device/opencl_error.h"
#include "device/session.h"
#include "engine/choice.h"

#include <math.h>

enum { REPEATS = 6 };
static const double LAUNCH_SECONDS = 0.05;

typedef struct {
  Session session;
  cl_kernel kernel;
  size_t items, group;
} Probe;

static cl_int time_launch(const Probe *probe, int rounds, double *seconds) {
  cl_command_queue queue = probe->session.queue;
  double start = wall_seconds();
  cl_int code = clSetKernelArg(probe->kernel, 2, sizeof rounds, &rounds);
  if (code == CL_SUCCESS)
    code = clEnqueueNDRangeKernel(queue, probe->kernel, 1, NULL, &probe->items, &probe->group, 0,
                                  NULL, NULL);
  if (code == CL_SUCCESS) code = clFinish(queue);
  *seconds = wall_seconds() - start;
  return code;
}

/* The best of several launches, each lengthened until the launch itself costs nothing. */
static cl_int best_rounds_per_second(const Probe *probe, double *speed) {
  double seconds = 0;
  cl_int code = time_launch(probe, 1, &seconds);
  for (int rounds = 256, repeats = 0; code == CL_SUCCESS && repeats < REPEATS;) {
    code = time_launch(probe, rounds, &seconds);
    *speed = fmax(*speed, rounds / seconds);
    if (seconds < LAUNCH_SECONDS && rounds < (1 << 29))
      rounds *= 2;
    else
      repeats++;
  }
  return code;
}

static bool chained_flops(const DeviceInfo *device, bool single, int chains, double *flops,
                          Error *error) {
  bool cpu = device->kind == DEVICE_CPU;
  size_t width = lane_count(device, single), bytes = single ? sizeof(float) : sizeof(double);
  Probe probe = {.group = cpu || device->max_group_size < 128 ? 1 : 128};
  probe.items = probe.group * 32 * device->compute_units;
  Text source = {0};
  text_printf(&source, "#define BITS %zu\n#define WIDTH %zu\n#define CHAINS %d\n", 8 * bytes, width,
              chains);
  print_kernel_file(&source, "real");
  print_kernel_file(&source, "peak");
  cl_program program = session_open(&probe.session, device, error)
                           ? session_build(&probe.session, source.data, error)
                           : NULL;
  text_free(&source);
  bool ok = program;
  if (ok) {
    cl_int code = CL_SUCCESS;
    const void *factor = single ? (const void *)&(float){0.5F} : &(double){0.5};
    cl_mem sink = clCreateBuffer(probe.session.context, CL_MEM_WRITE_ONLY,
                                 probe.items * width * bytes, NULL, &code);
    if (code == CL_SUCCESS) probe.kernel = clCreateKernel(program, "peak", &code);
    if (code == CL_SUCCESS) code = clSetKernelArg(probe.kernel, 0, sizeof(cl_mem), &sink);
    if (code == CL_SUCCESS) code = clSetKernelArg(probe.kernel, 1, bytes, factor);
    *flops = 0;
    if (code == CL_SUCCESS) code = best_rounds_per_second(&probe, flops);
    *flops *= 2.0 * chains * (double)(width * probe.items);
    ok = opencl_check(code, "measuring the device's peak", error);
    if (probe.kernel) clReleaseKernel(probe.kernel);
    if (sink) clReleaseMemObject(sink);
    clReleaseProgram(program);
  }
  session_close(&probe.session);
  return ok;
}

/* More chains hide more latency, but 16 of them spill from the 16 registers of AVX2. */
bool peak_flops(const DeviceInfo *device, Precision precision, double *flops, Error *error) {
  *flops = 0;
  for (int chains = 12; chains <= 16; chains += 4) {
    double measured = 0;
    if (!chained_flops(device, precision == PRECISION_F32, chains, &measured, error)) return false;
    *flops = fmax(*flops, measured);
  }
  return true;
}
