#include "engine/peak.h"

#include "base/clock.h"
#include "base/context.h"
#include "codegen/routine.h"
#include "device/session.h"
#include "engine/target.h"

#include <math.h>

enum { REPEATS = 6 };
static const double LAUNCH_SECONDS = 0.05;

typedef struct {
  const DeviceInfo *device;
  bool single;
  int chains;
  DeviceQueue *queue;
  KernelLaunch launch; /* its buffers are the sink and the factor */
  double flops;
} PeakProbe;

static bool time_launch(const PeakProbe *probe, int rounds, double *seconds, Error *error) {
  const DeviceOperations *operations = probe->device->operations;
  KernelLaunch launch = probe->launch;
  launch.numbers = &rounds;
  launch.number_count = 1;
  float first = 0;
  double start = wall_seconds();
  bool ok = operations->launch(probe->queue, &launch, error) &&
            operations->read(probe->queue, launch.buffers[0], &first, sizeof first, error);
  *seconds = wall_seconds() - start;
  return ok && may_go_on(error);
}

/* The first launch, with smaller groups as long as the kernel refuses them. */
static bool fit_groups(PeakProbe *probe, Error *error) {
  for (;; probe->launch.group_size /= 2) {
    size_t limit = 0;
    probe->launch.group_limit = &limit;
    bool ok = time_launch(probe, 1, &(double){0}, error);
    probe->launch.group_limit = NULL;
    if (ok || !limit) return ok;
  }
}

/* The best of several launches, each lengthened until the launch itself costs nothing. */
static bool best_rounds_per_second(const PeakProbe *probe, double *speed, Error *error) {
  double seconds = 0;
  for (int rounds = 256, repeats = 0; repeats < REPEATS;) {
    if (!time_launch(probe, rounds, &seconds, error)) return false;
    *speed = fmax(*speed, rounds / seconds);
    if (seconds < LAUNCH_SECONDS && rounds < (1 << 29))
      rounds *= 2;
    else
      repeats++;
  }
  return true;
}

static bool load_probe(PeakProbe *probe, size_t width, size_t bytes, Error *error) {
  const DeviceOperations *operations = probe->device->operations;
  KernelLaunch *launch = &probe->launch;
  DeviceSession *session = session_for(probe->device, error);
  probe->queue = session ? session_open_queue(session, error) : NULL;
  if (!probe->queue) return false;
  Text source = {0};
  text_printf(&source, "#define BITS %zu\n#define WIDTH %zu\n#define CHAINS %d\n", 8 * bytes, width,
              probe->chains);
  print_kernel_file(&source, "real");
  print_kernel_file(&source, "peak");
  bool ok = session_load(session, source.data, (const char *[]){"peak"}, 1, &launch->kernel, error);
  text_free(&source);
  const void *contents[] = {NULL, probe->single ? (const void *)&(float){0.5F} : &(double){0.5}};
  const size_t sizes[] = {launch->items * width * bytes, bytes};
  for (size_t i = 0; ok && i < COUNT_OF(sizes); i++) {
    launch->buffers[i] =
        operations->create_buffer(probe->queue, sizes[i], contents[i], &(bool){false}, error);
    ok = launch->buffers[i];
  }
  return ok;
}

static bool measure(void *data, Error *error) {
  PeakProbe *probe = data;
  const DeviceInfo *device = probe->device;
  size_t width = lane_count(device, probe->single);
  probe->launch.group_size = device->kind == DEVICE_CPU || device->max_group_size < 128 ? 1 : 128;
  probe->launch.items = probe->launch.group_size * 32 * device->compute_units;
  double speed = 0;
  if (!load_probe(probe, width, probe->single ? sizeof(float) : sizeof(double), error) ||
      !fit_groups(probe, error) || !best_rounds_per_second(probe, &speed, error))
    return false;
  probe->flops = 2 * speed * probe->chains * (double)(width * probe->launch.items);
  return true;
}

static void free_probe(const PeakProbe *probe) {
  const DeviceOperations *operations = probe->device->operations;
  if (!probe->queue) return;
  operations->drain(probe->queue);
  for (DeviceBuffer *const *buffer = probe->launch.buffers; *buffer; buffer++)
    operations->release_buffer(*buffer);
  if (probe->launch.kernel) operations->release_kernel(probe->launch.kernel);
  operations->close_queue(probe->queue);
}

/* More chains hide more latency, but 16 of them spill from the 16 registers of AVX2. */
bool peak_flops(const DeviceInfo *device, Precision precision, double *flops, Error *error) {
  *flops = 0;
  for (int chains = 12; chains <= 16; chains += 4) {
    PeakProbe probe = {.device = device, .single = precision == PRECISION_F32, .chains = chains};
    bool ok = attempt(measure, &probe, error);
    free_probe(&probe);
    if (!ok) return false;
    *flops = fmax(*flops, probe.flops);
  }
  return true;
}
