#include "engine/solver.h"

#include "base/clock.h"
#include "base/context.h"
#include "device/opencl_error.h"
#include "engine/engine.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Well within any display's watchdog. */
static const double LAUNCH_SECONDS = 0.1;
enum {
  CPU_PART_BYTES = 4 << 20, /* stays in the processor's cache */
  GPU_PART_BYTES = 1 << 30,
  TIMES_PER_LAUNCH = 256,
};

static size_t real_bytes(const Solver *solver) {
  return solver->program.target.width * scalar_bytes(&solver->program.target);
}

size_t solver_bytes_per_team(const Solver *solver) {
  const Program *program = &solver->program;
  return (program->record_size + 2 * (program->result_size + solver->parameter_count)) *
         real_bytes(solver);
}

/* Teams that keep every compute unit busy. */
static double teams_to_fill(const Solver *solver, const DeviceInfo *device) {
  const Target *target = &solver->program.target;
  return device->compute_units * (device->kind == DEVICE_CPU ? 1 : 1024.0 / (double)target->team);
}

bool solver_fit(Solver *solver, const DeviceInfo *device, Error *error) {
  const Program *program = &solver->program;
  double each = (double)solver_bytes_per_team(solver), group = (double)program->target.teams;
  double largest =
      (double)real_bytes(solver) * fmax((double)program->record_size, (double)program->result_size);
  /* Kernels and CLBlast index with 32 bits. */
  double buffer = fmin((double)device->max_buffer, (double)INT32_MAX * (double)real_bytes(solver));
  double room = fmin(buffer / largest, (double)device->memory / 2 / each);
  if (room < group)
    return fail_input(error,
                      "this study needs %.0f MB of memory on %s, which offers %.0f MB at once; use "
                      "fewer classes, compartments or times, or leave out the distributions",
                      group * each / 1e6, device->name, room * each / 1e6);
  double wanted = (device->kind == DEVICE_CPU ? CPU_PART_BYTES : GPU_PART_BYTES) / each;
  wanted = fmax(wanted, fmin(8 * group * device->compute_units, GPU_PART_BYTES / each));
  solver->most = (size_t)(fmax(floor(fmin(wanted, room) / group), 1) * group);
  /* A low guess, which the first launch corrects. */
  double flops = (program->rates.flops + 100) * (double)program->target.width;
  solver->evaluations_per_second = 2e9 * device->compute_units / flops;
  return true;
}

static bool upload(const Solver *solver, cl_mem *buffer, void *content, size_t bytes,
                   Error *error) {
  cl_int code = CL_SUCCESS;
  *buffer = clCreateBuffer(solver->session->context, CL_MEM_READ_WRITE | CL_MEM_COPY_HOST_PTR,
                           bytes, content, &code);
  release(content);
  return opencl_check(code, "uploading the model's tables", error);
}

bool solver_load(Solver *solver, const Session *session, const System *system,
                 const Problem *problem, SolverSettings settings, Error *error) {
  static const char *const names[KERNEL_COUNT] = {
      "setup", "observe", "advance", "begin_stage", "rates_part", "between_steps", "spread_part"};
  const Program *program = &solver->program;
  solver->session = session;
  solver->binary = session_build(session, program->source.data, error);
  if (!solver->binary) return false;
  for (KernelName name = 0; name < KERNEL_COUNT; name++) {
    if (name >= KERNEL_ADVANCE && program->target.split == (name == KERNEL_ADVANCE)) continue;
    if (name == KERNEL_SPREAD_PART && !program->target.spread) continue;
    cl_int code = CL_SUCCESS;
    solver->kernels[name] = clCreateKernel(solver->binary, names[name], &code);
    if (!opencl_check(code, "creating a kernel", error)) return false;
  }
  size_t bytes = 0;
  void *content = program_table(program, system, problem, settings, &bytes);
  if (!upload(solver, &solver->table, content, bytes, error)) return false;
  content = program_indices(program, problem, &bytes);
  return upload(solver, &solver->index, content, bytes, error) &&
         upload(solver, &solver->unfinished, allocate(1, sizeof(cl_int)), sizeof(cl_int), error);
}

static void release_buffer(cl_mem *buffer) {
  if (*buffer) clReleaseMemObject(*buffer);
  *buffer = NULL;
}

static void release_part(Solver *solver) {
  if (solver->session) {
    clFinish(solver->session->queue);
    clFinish(solver->session->transfers);
  }
  release_buffer(&solver->records);
  for (Tray *tray = solver->trays; tray < solver->trays + COUNT_OF(solver->trays); tray++) {
    release_buffer(&tray->parameters);
    release_buffer(&tray->results);
    if (tray->arrival) clReleaseEvent(tray->arrival);
    release(tray->host_parameters);
    release(tray->host_results);
    *tray = (Tray){0};
  }
  solver->capacity = 0;
}

/* Drivers allocate at first use, so the buffer is written to at once to find out. */
static cl_int claim_buffer(const Solver *solver, cl_mem *buffer, size_t bytes) {
  const cl_int zero = 0;
  cl_int code = CL_SUCCESS;
  *buffer =
      clCreateBuffer(solver->session->context, CL_MEM_READ_WRITE, bytes + sizeof zero, NULL, &code);
  if (code != CL_SUCCESS) return code;
  return clEnqueueWriteBuffer(solver->session->queue, *buffer, CL_TRUE, 0, sizeof zero, &zero, 0,
                              NULL, NULL);
}

static cl_int claim_part(Solver *solver, size_t teams) {
  size_t unit = teams * real_bytes(solver);
  cl_int code = claim_buffer(solver, &solver->records, unit * solver->program.record_size);
  for (Tray *tray = solver->trays; tray < solver->trays + COUNT_OF(solver->trays); tray++) {
    if (code == CL_SUCCESS)
      code = claim_buffer(solver, &tray->parameters, unit * solver->parameter_count);
    if (code == CL_SUCCESS)
      code = claim_buffer(solver, &tray->results, unit * solver->program.result_size);
    if (code != CL_SUCCESS) return code;
    tray->host_parameters = allocate(unit, solver->parameter_count);
    tray->host_results = allocate(unit, solver->program.result_size);
  }
  solver->capacity = teams;
  return code;
}

bool solver_reserve(Solver *solver, size_t teams, Error *error) {
  size_t group = solver->program.target.teams;
  for (;;) {
    teams = round_up(teams < solver->most ? teams : solver->most, group);
    if (teams <= solver->capacity) return true;
    release_part(solver);
    cl_int code = claim_part(solver, teams);
    if (!opencl_lacks_memory(code) || teams == group)
      return opencl_check(code, "allocating memory for a batch", error);
    solver->most = round_up(teams / 2, group);
  }
}

void solver_free(Solver *solver) {
  release_part(solver);
  release_buffer(&solver->table);
  release_buffer(&solver->index);
  release_buffer(&solver->unfinished);
  for (KernelName name = 0; name < KERNEL_COUNT; name++)
    if (solver->kernels[name]) clReleaseKernel(solver->kernels[name]);
  if (solver->binary) clReleaseProgram(solver->binary);
  program_free(&solver->program);
  *solver = (Solver){0};
}

bool solver_launch(Solver *solver, KernelName name, cl_mem buffer, const int *numbers, size_t count,
                   Error *error) {
  if (!may_go_on(error)) return false;
  const Target *target = &solver->program.target;
  cl_kernel kernel = solver->kernels[name];
  const cl_mem buffers[] = {solver->table, solver->index, solver->records,
                            name == KERNEL_SETUP || name == KERNEL_OBSERVE ? solver->unfinished
                                                                           : buffer,
                            name == KERNEL_SETUP || name == KERNEL_OBSERVE ? buffer : NULL};
  cl_uint at = 0;
  cl_int code = CL_SUCCESS;
  for (; at < COUNT_OF(buffers) && buffers[at] && code == CL_SUCCESS; at++)
    code = clSetKernelArg(kernel, at, sizeof(cl_mem), &buffers[at]);
  for (size_t i = 0; i < count && code == CL_SUCCESS; i++)
    code = clSetKernelArg(kernel, at++, sizeof *numbers, &numbers[i]);
  size_t all = solver->teams * target->team, group = target->teams * target->team;
  if (name == KERNEL_SPREAD_PART) all *= target->spread;
  if (code == CL_SUCCESS)
    code = clEnqueueNDRangeKernel(solver->session->queue, kernel, 1, NULL, &all, &group, 0, NULL,
                                  NULL);
  return opencl_check(code, "launching a kernel", error);
}

bool solver_clear_flag(Solver *solver, Error *error) {
  static const cl_int zero = 0;
  return opencl_check(clEnqueueWriteBuffer(solver->session->queue, solver->unfinished, CL_FALSE, 0,
                                           sizeof zero, &zero, 0, NULL, NULL),
                      "writing to the device", error);
}

bool solver_read_flag(Solver *solver, Error *error) {
  return opencl_check(clEnqueueReadBuffer(solver->session->queue, solver->unfinished, CL_TRUE, 0,
                                          sizeof(cl_int), &solver->still_running, 0, NULL, NULL),
                      "solving", error);
}

static double busy_teams(const Solver *solver) {
  return fmax((double)solver->teams, teams_to_fill(solver, &solver->session->device));
}

static bool launch_advance(Solver *solver, double budget, Error *error) {
  /* llvmpipe allows a launch few rounds of its loops, so it takes one step at a time. */
  double most = strstr(solver->session->device.name, "llvmpipe") ? 1 : 1e9;
  solver->budget = (int)fmin(fmax(budget, 1), most);
  solver->launched_at = wall_seconds();
  return solver_clear_flag(solver, error) &&
         solver_launch(solver, KERNEL_ADVANCE, solver->unfinished, &solver->budget, 1, error);
}

bool solver_begin(Solver *solver, Tray *tray, size_t teams, Error *error) {
  cl_command_queue queue = solver->session->queue;
  size_t bytes = teams * real_bytes(solver) * solver->parameter_count;
  solver->teams = teams;
  if (bytes && !opencl_check(clEnqueueWriteBuffer(queue, tray->parameters, CL_FALSE, 0, bytes,
                                                  tray->host_parameters, 0, NULL, NULL),
                             "uploading parameters", error))
    return false;
  double budget = LAUNCH_SECONDS * solver->evaluations_per_second / busy_teams(solver);
  return solver_launch(solver, KERNEL_SETUP, tray->parameters, NULL, 0, error) &&
         (solver->program.target.split || launch_advance(solver, budget, error)) &&
         opencl_check(clFlush(queue), "starting the device", error);
}

/* Only a part's first launch has every team at work, so only it tells the speed for the next part.
 */
static bool advance_fused(Solver *solver, Error *error) {
  for (bool first = true; solver_read_flag(solver, error); first = false) {
    double seconds = wall_seconds() - solver->launched_at;
    double budget = solver->budget * fmin(LAUNCH_SECONDS / seconds, first ? 8 : 2);
    if (first && (solver->still_running || seconds > LAUNCH_SECONDS))
      solver->evaluations_per_second = budget * busy_teams(solver) / LAUNCH_SECONDS;
    if (!solver->still_running) return true;
    if (!launch_advance(solver, budget, error)) break;
  }
  return false;
}

bool solver_finish(Solver *solver, Tray *tray, Error *error) {
  const Session *session = solver->session;
  if (!(solver->program.target.split ? blas_advance : advance_fused)(solver, error)) return false;
  for (int first = 0, count = (int)solver->time_count; first < count; first += TIMES_PER_LAUNCH) {
    const int range[] = {first,
                         count - first < TIMES_PER_LAUNCH ? count : first + TIMES_PER_LAUNCH};
    if (!solver_launch(solver, KERNEL_OBSERVE, tray->results, range, 2, error)) return false;
  }
  cl_event observed = NULL;
  cl_int code = clEnqueueMarkerWithWaitList(session->queue, 0, NULL, &observed);
  if (code == CL_SUCCESS) code = clFlush(session->queue);
  if (code == CL_SUCCESS)
    code = clEnqueueReadBuffer(session->transfers, tray->results, CL_FALSE, 0,
                               solver->teams * real_bytes(solver) * solver->program.result_size,
                               tray->host_results, 1, &observed, &tray->arrival);
  if (code == CL_SUCCESS) code = clFlush(session->transfers);
  if (observed) clReleaseEvent(observed);
  return opencl_check(code, "fetching results", error);
}

bool tray_wait(Tray *tray, Error *error) {
  cl_int code = clWaitForEvents(1, &tray->arrival);
  clReleaseEvent(tray->arrival);
  tray->arrival = NULL;
  return opencl_check(code, "waiting for results", error);
}
