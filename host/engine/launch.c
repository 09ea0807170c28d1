#include "engine/launch.h"

#include "base/context.h"

bool solver_launch_teams(Solver *solver, KernelName name, size_t teams, DeviceBuffer *places,
                         const int *numbers, size_t count, Error *error) {
  if (!may_go_on(error)) return false;
  const Target *target = &solver->program.target;
  const PartSlot *slot = solver->present;
  DeviceBuffer *const more[KERNEL_COUNT][2] = {
      [KERNEL_SETUP] = {slot->unfinished, slot->parameters},
      [KERNEL_OBSERVE] = {slot->unfinished, slot->results},
      [KERNEL_ADVANCE] = {slot->unfinished},
      [KERNEL_BETWEEN_STEPS] = {slot->unfinished, places},
      [KERNEL_SWAP_RECORDS] = {places}};
  size_t group_limit = 0;
  KernelLaunch launch = {
      .kernel = solver->kernels[name],
      .items = teams * target->team * (name == KERNEL_SPREAD_PART ? target->spread : 1),
      .group_size = target->teams * target->team,
      .buffers = {solver->table, solver->index, slot->records, more[name][0], more[name][1]},
      .numbers = numbers,
      .number_count = count,
      .group_limit = &group_limit};
  bool ok = solver->device->operations->launch(solver->queue, &launch, error);
  if (group_limit) solver->group_limit = group_limit;
  return ok;
}

bool solver_launch(Solver *solver, KernelName name, const int *numbers, size_t count,
                   Error *error) {
  return solver_launch_teams(solver, name, solver->present->part.teams, NULL, numbers, count,
                             error);
}

bool solver_clear_flag(Solver *solver, Error *error) {
  static const int zero = 0;
  return solver->device->operations->begin_write(solver->queue, solver->present->unfinished, &zero,
                                                 sizeof zero, error);
}

bool solver_read_flag(Solver *solver, Error *error) {
  return solver->device->operations->read(solver->queue, solver->present->unfinished,
                                          &solver->present->still_running,
                                          sizeof solver->present->still_running, error);
}
