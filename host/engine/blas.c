#include "engine/blas.h"

#include "base/attempt.h"
#include "engine/launch.h"

/* The teams of a part that are still at work. GEMM needs their records side by side, so finished
 * ones change places with them until the part is solved. */
typedef struct {
  Solver *solver;
  size_t teams; /* whole work-groups, from the first record on */
  /* [team]: below `teams`, whether it is running; from there on, whom it changed places with. */
  DeviceBuffer *places;
  int *host_places;
  size_t *earlier_teams, swap_count; /* [swap]: `teams` before it */
  DeviceMark *counted;               /* follows the launch that tells who is running */
} ActiveTeams;

static bool launch(const ActiveTeams *active, KernelName name, const int *numbers, size_t count,
                   Error *error) {
  return solver_launch_teams(active->solver, name, active->teams, active->places, numbers, count,
                             error);
}

static StridedArray array_at(const Solver *solver, StoragePlace place) {
  if (place.space == SPACE_TABLE) return (StridedArray){solver->table, place.offset, 0};
  return (StridedArray){solver->present->records, place.offset, solver->program.record_size};
}

static bool multiply(const ActiveTeams *active, const HostProduct *product, Error *error) {
  const Solver *solver = active->solver;
  BatchedProduct batched = {.single = solver->program.target.single,
                            .rows = product->rows,
                            .columns = product->columns,
                            .count = active->teams,
                            .matrix = array_at(solver, product->matrix),
                            .source = array_at(solver, product->source),
                            .target = array_at(solver, product->target)};
  return solver->device->operations->multiply(solver->queue, &batched, error);
}

static bool run_stage(const ActiveTeams *active, int stage, int stale, Error *error) {
  const RoutineCost *rates = &active->solver->program.rates;
  if (!launch(active, KERNEL_BEGIN_STAGE, (const int[]){stage, stale}, 2, error)) return false;
  for (int part = 0; part < rates->parts; part++) {
    if (!launch(active, KERNEL_RATES_PART, &part, 1, error)) return false;
    for (size_t i = 0; i < rates->product_count; i++) {
      const HostProduct *product = &rates->products[i];
      if (product->part != part) continue;
      bool ok = product->spread ? launch(active, KERNEL_SPREAD_PART, &part, 1, error)
                                : multiply(active, product, error);
      if (!ok) return false;
    }
  }
  return true;
}

/* Of the teams from `first` to `end`, each with its partner. A second call undoes it. */
static bool swap_records(const ActiveTeams *active, size_t first, size_t end, Error *error) {
  return solver_launch_teams(active->solver, KERNEL_SWAP_RECORDS, end - first, active->places,
                             &(int){(int)first}, 1, error);
}

static bool drop_finished(ActiveTeams *active, Error *error) {
  const Solver *solver = active->solver;
  const DeviceOperations *operations = solver->device->operations;
  size_t group = solver->program.target.teams, teams = active->teams, running = 0;
  int *places = active->host_places;
  if (teams == group) return true;
  if (!operations->fetch(solver->queue, active->counted, active->places, places,
                         teams * sizeof *places, error))
    return false;
  for (size_t team = 0; team < teams; team++) running += places[team] != 0;
  size_t kept = round_up(running, group);
  if (kept == 0 || kept == teams) return true;
  for (size_t team = kept, vacant = 0; team < teams; team++) {
    while (places[team] && places[vacant]) vacant++;
    places[team] = (int)(places[team] ? vacant++ : team);
  }
  active->earlier_teams[active->swap_count++] = teams;
  active->teams = kept;
  return operations->send(solver->queue, active->places, places, teams * sizeof *places, error) &&
         swap_records(active, kept, teams, error);
}

static bool restore_order(ActiveTeams *active, Error *error) {
  while (active->swap_count) {
    size_t first = active->teams;
    active->teams = active->earlier_teams[--active->swap_count];
    if (!swap_records(active, first, active->teams, error)) return false;
  }
  return true;
}

static void release_mark(ActiveTeams *active) {
  if (active->counted) active->solver->device->operations->release_mark(active->counted);
  active->counted = NULL;
}

static bool end_step(ActiveTeams *active, int first, Error *error) {
  Solver *solver = active->solver;
  release_mark(active);
  if (!solver_clear_flag(solver, error) || !launch(active, KERNEL_BETWEEN_STEPS, &first, 1, error))
    return false;
  active->counted = solver->device->operations->mark(solver->queue, error);
  return active->counted;
}

static bool fetch_flag(const ActiveTeams *active, Error *error) {
  const Solver *solver = active->solver;
  const DeviceOperations *operations = solver->device->operations;
  PartSlot *slot = solver->present;
  return operations->flush(solver->queue, error) &&
         operations->fetch(solver->queue, active->counted, slot->unfinished, &slot->still_running,
                           sizeof slot->still_running, error);
}

static bool take_steps(ActiveTeams *active, Error *error) {
  const Program *program = &active->solver->program;
  const Target *target = &program->target;
  bool keeps_rates = target->integrator->keeps_rates && !program->has_events;
  for (int first = 1;; first = 0) {
    int stale = first || !keeps_rates, stage = stale ? 0 : 1;
    if (!end_step(active, first, error)) return false;
    /* The device has a stage to do while the host learns who is running. But a needless stage of a
     * large convolution costs far more than the wait. */
    if (!target->spread && !run_stage(active, stage++, stale, error)) return false;
    if (!fetch_flag(active, error)) return false;
    if (!active->solver->present->still_running) return true;
    if (!drop_finished(active, error)) return false;
    for (; stage < target->integrator->sizes(target).stages; stage++)
      if (!run_stage(active, stage, stale, error)) return false;
  }
}

static void release_active(void *data) {
  ActiveTeams *active = data;
  release_mark(active);
  if (active->places) active->solver->device->operations->release_buffer(active->places);
  release(active->host_places);
  release(active->earlier_teams);
}

bool blas_advance(Solver *solver, Error *error) {
  size_t teams = solver->present->part.teams;
  ActiveTeams active = {.solver = solver, .teams = teams};
  IF_OUT_OF_MEMORY(release_active, &active);
  active.host_places = allocate(teams, sizeof *active.host_places);
  active.earlier_teams = allocate(teams, sizeof *active.earlier_teams);
  active.places = solver->device->operations->create_buffer(
      solver->queue, teams * sizeof *active.host_places, NULL, &(bool){false}, error);
  bool ok = active.places && take_steps(&active, error) && restore_order(&active, error);
  release_active(&active);
  return ok;
}
