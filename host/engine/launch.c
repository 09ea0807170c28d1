#include "engine/launch.h"

#include "base/context.h"

bool solver_launch(Solver *solver, KernelName name, const int *numbers, size_t count,
                   Error *error) {
  if (!may_go_on(error)) return false;
  const Target *target = &solver->program.target;
  DeviceBuffer *const more[KERNEL_COUNT][2] = {
      [KERNEL_SETUP] = {solver->unfinished, solver->present->parameters},
      [KERNEL_OBSERVE] = {solver->unfinished, solver->present->results},
      [KERNEL_ADVANCE] = {solver->unfinished},
      [KERNEL_BETWEEN_STEPS] = {solver->unfinished}};
  KernelLaunch launch = {
      .kernel = solver->kernels[name],
      .items = solver->teams * target->team * (name == KERNEL_SPREAD_PART ? target->spread : 1),
      .group_size = target->teams * target->team,
      .buffers = {solver->table, solver->index, solver->records, more[name][0], more[name][1]},
      .numbers = numbers,
      .number_count = count};
  return solver->device->operations->launch(solver->queue, &launch, error);
}

bool solver_clear_flag(Solver *solver, Error *error) {
  static const int zero = 0;
  return solver->device->operations->begin_write(solver->queue, solver->unfinished, &zero,
                                                 sizeof zero, error);
}

bool solver_read_flag(Solver *solver, Error *error) {
  return solver->device->operations->read(solver->queue, solver->unfinished, &solver->still_running,
                                          sizeof solver->still_running, error);
}
