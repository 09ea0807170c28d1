#include "engine/solver.h"

#include "base/clock.h"
#include "base/context.h"
#include "engine/blas.h"
#include "engine/engine.h"
#include "engine/launch.h"

#include <math.h>
#include <string.h>

/* Well within any display's watchdog. */
static const double LAUNCH_SECONDS = 0.1;
enum {
  CPU_PART_BYTES = 4 << 20, /* stays in the processor's cache */
  GPU_PART_BYTES = (1 << 30) / MOST_SLOTS,
  /* A card is half idle while a part's last work-groups end, so a part fills it many times over.
   * Its results should also stay in the host's cache, if it then still fills the card. */
  MOST_FILLINGS = 16,
  PACKED_PART_BYTES = 16 << 20,
  TIMES_PER_LAUNCH = 256,
  SMALL_RESULT_BYTES = 1 << 20, /* cheap enough to fetch in vain */
};

static size_t real_bytes(const Solver *solver) {
  return solver->program.target.width * scalar_bytes(&solver->program.target);
}

size_t solver_parameter_bytes(const Solver *solver, size_t teams) {
  return teams * real_bytes(solver) * solver->parameter_count;
}

size_t solver_result_bytes(const Solver *solver, size_t teams) {
  return teams * real_bytes(solver) * solver->program.result_size;
}

static size_t packed_bytes_per_team(const Solver *solver) {
  return solver_parameter_bytes(solver, 1) + solver_result_bytes(solver, 1);
}

size_t solver_bytes_per_team(const Solver *solver) {
  return solver->program.record_size * real_bytes(solver) + packed_bytes_per_team(solver);
}

/* Teams that keep every compute unit busy. */
static double teams_to_fill(const Solver *solver, const DeviceInfo *device) {
  const Target *target = &solver->program.target;
  return device->compute_units * (device->kind == DEVICE_CPU ? 1 : 1024.0 / (double)target->team);
}

static double wanted_teams(const Solver *solver) {
  const DeviceInfo *device = solver->device;
  double each = (double)solver_bytes_per_team(solver), fill = teams_to_fill(solver, device);
  double least = 8 * (double)solver->program.target.teams * device->compute_units;
  double wanted = CPU_PART_BYTES / each;
  if (device->kind != DEVICE_CPU) {
    least = fmax(fmin(least, 4 * fill), fill);
    wanted = fmin(MOST_FILLINGS * fill, PACKED_PART_BYTES / (double)packed_bytes_per_team(solver));
  }
  return fmin(fmax(wanted, least), GPU_PART_BYTES / each);
}

bool solver_fit(Solver *solver, Error *error) {
  const DeviceInfo *device = solver->device;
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
  /* The host's own time loop keeps the queue to itself. */
  solver->slot_count = program->target.split || room < MOST_SLOTS * group ? 1 : MOST_SLOTS;
  double wanted = fmin(wanted_teams(solver), room / (double)solver->slot_count);
  solver->most = (size_t)(fmax(floor(wanted / group), 1) * group);
  solver->room = solver->most;
  /* A low guess, which the first launch corrects. */
  double flops = (program->rates.flops + 100) * (double)program->target.width;
  solver->evaluations_per_second = 2e9 * device->compute_units / flops;
  return true;
}

static void release_buffer(const Solver *solver, DeviceBuffer **buffer) {
  if (*buffer) solver->device->operations->release_buffer(*buffer);
  *buffer = NULL;
}

void solver_abandon(Solver *solver) {
  if (solver->queue) solver->device->operations->drain(solver->queue);
}

static void release_mark(const Solver *solver, PartSlot *slot) {
  if (slot->mark) solver->device->operations->release_mark(slot->mark);
  slot->mark = NULL;
}

void solver_vacate(const Solver *solver, PartSlot *slot) {
  release_mark(solver, slot);
  slot->in_use = false;
}

static void release_room(const Solver *solver, PartSlot *slot) {
  release_buffer(solver, &slot->records);
  release_buffer(solver, &slot->parameters);
  release_buffer(solver, &slot->results);
  slot->capacity = 0;
}

static void unload(Solver *solver) {
  solver_abandon(solver);
  for (PartSlot *slot = solver->slots; slot < solver->slots + MOST_SLOTS; slot++) {
    release_room(solver, slot);
    release_buffer(solver, &slot->unfinished);
  }
  release_buffer(solver, &solver->table);
  release_buffer(solver, &solver->index);
  for (KernelName name = 0; name < KERNEL_COUNT; name++) {
    if (solver->kernels[name]) solver->device->operations->release_kernel(solver->kernels[name]);
    solver->kernels[name] = NULL;
  }
  if (solver->queue) solver->device->operations->close_queue(solver->queue);
  solver->queue = NULL;
  solver->loaded = false;
  solver->compiled = false;
}

void solver_free(Solver *solver) {
  unload(solver);
  program_free(&solver->program);
  *solver = (Solver){0};
}

static bool load_kernels(Solver *solver, DeviceSession *session, Error *error) {
  const Target *target = &solver->program.target;
  const char *const names[KERNEL_COUNT] = {
      [KERNEL_SETUP] = "setup",
      [KERNEL_OBSERVE] = "observe",
      [KERNEL_ADVANCE] = target->split ? NULL : "advance",
      [KERNEL_BEGIN_STAGE] = target->split ? "begin_stage" : NULL,
      [KERNEL_RATES_PART] = target->split ? "rates_part" : NULL,
      [KERNEL_BETWEEN_STEPS] = target->split ? "between_steps" : NULL,
      [KERNEL_SWAP_RECORDS] = target->split ? "swap_records" : NULL,
      [KERNEL_SPREAD_PART] = target->spread ? "spread_part" : NULL};
  return session_load(session, solver->program.source.data, names, KERNEL_COUNT, solver->kernels,
                      error);
}

/* Releases the content. */
static bool upload(const Solver *solver, DeviceBuffer **buffer, void *content, size_t bytes,
                   Error *error) {
  *buffer = solver->device->operations->create_buffer(solver->queue, bytes, content, &(bool){false},
                                                      error);
  release(content);
  return *buffer;
}

bool solver_load(Solver *solver, const System *system, const Problem *problem,
                 SolverSettings settings, Error *error) {
  const Program *program = &solver->program;
  unload(solver);
  DeviceSession *session = session_for(solver->device, error);
  if (!session) return false;
  solver->queue = session_open_queue(session, error);
  if (!solver->queue || !load_kernels(solver, session, error)) return false;
  size_t bytes = 0;
  void *content = program_table(program, system, problem, settings, &bytes);
  if (!upload(solver, &solver->table, content, bytes, error)) return false;
  content = program_indices(program, problem, &bytes);
  solver->loaded =
      upload(solver, &solver->index, content, bytes, error) &&
      upload(solver, &solver->slots[0].unfinished, allocate(1, sizeof(int)), sizeof(int), error);
  return solver->loaded;
}

static bool claim(const Solver *solver, DeviceBuffer **buffer, size_t bytes, bool *too_large,
                  Error *error) {
  *buffer = solver->device->operations->create_buffer(solver->queue, bytes, NULL, too_large, error);
  return *buffer;
}

static bool claim_room(Solver *solver, PartSlot *slot, size_t teams, bool *too_large,
                       Error *error) {
  size_t record_bytes = teams * real_bytes(solver) * solver->program.record_size;
  release_room(solver, slot);
  bool ok =
      (slot->unfinished || claim(solver, &slot->unfinished, sizeof(int), too_large, error)) &&
      claim(solver, &slot->records, record_bytes, too_large, error) &&
      claim(solver, &slot->parameters, solver_parameter_bytes(solver, teams), too_large, error) &&
      claim(solver, &slot->results, solver_result_bytes(solver, teams), too_large, error);
  if (ok)
    slot->capacity = teams;
  else
    release_room(solver, slot);
  return ok;
}

PartSlot *solver_reserve(Solver *solver, PackedPart part, Error *error) {
  PartSlot *slot = solver->slots;
  while (slot->in_use) slot++;
  size_t group = solver->program.target.teams;
  for (;;) {
    if (part.teams > solver->room) part.teams = solver->room;
    bool too_large = false;
    Error cause = {0};
    if (part.teams <= slot->capacity || claim_room(solver, slot, part.teams, &too_large, &cause))
      break;
    if (too_large && slot > solver->slots) {
      solver->slot_count = (size_t)(slot - solver->slots);
      part.teams = 0;
    } else if (too_large && part.teams > group) {
      solver->room = round_up(part.teams / 2, group);
    } else {
      error_set(error, ERROR_RUN, "%s", cause.message);
      return NULL;
    }
  }
  slot->part = part;
  slot->in_use = true;
  return slot;
}

static PartSlot *other_in_use(Solver *solver, const PartSlot *slot) {
  PartSlot *other = &solver->slots[slot == solver->slots];
  return other->in_use ? other : NULL;
}

/* Before a part's launches are queued behind another's, whose thread must not wait for both. */
static bool turn_to(Solver *solver, PartSlot *slot, Error *error) {
  PartSlot *other = other_in_use(solver, slot);
  solver->present = slot;
  release_mark(solver, slot);
  if (!other || other->mark) return true;
  other->mark = solver->device->operations->mark(solver->queue, error);
  return other->mark;
}

static double busy_teams(const Solver *solver, const PartSlot *slot) {
  return fmax((double)slot->part.teams, teams_to_fill(solver, solver->device));
}

static bool launch_advance(Solver *solver, double budget, Error *error) {
  PartSlot *slot = solver->present;
  /* llvmpipe allows a launch few rounds of its loops, so it takes one step at a time. */
  double most = strstr(solver->device->name, "llvmpipe") ? 1 : 1e9;
  slot->budget = (int)fmin(fmax(budget, 1), most);
  slot->launched_at = wall_seconds();
  return solver_launch(solver, KERNEL_ADVANCE, &slot->budget, 1, error);
}

static bool launch_observe(Solver *solver, Error *error) {
  for (int first = 0, count = (int)solver->time_count; first < count; first += TIMES_PER_LAUNCH) {
    const int range[] = {first,
                         count - first < TIMES_PER_LAUNCH ? count : first + TIMES_PER_LAUNCH};
    if (!solver_launch(solver, KERNEL_OBSERVE, range, COUNT_OF(range), error)) return false;
  }
  return true;
}

/* Some drivers compile a kernel at its first launch. Launches that take no step keep that time
 * apart from the solving. */
static bool compile_kernels(Solver *solver, Error *error) {
  static const int nothing[] = {0, 0};
  solver->compiled =
      solver_launch(solver, KERNEL_SETUP, NULL, 0, error) &&
      (solver->program.target.split || solver_launch(solver, KERNEL_ADVANCE, nothing, 1, error)) &&
      solver_launch(solver, KERNEL_OBSERVE, nothing, COUNT_OF(nothing), error);
  return solver->compiled;
}

static bool upload_parameters(Solver *solver, const PartSlot *slot, Error *error) {
  const DeviceOperations *operations = solver->device->operations;
  size_t bytes = solver_parameter_bytes(solver, slot->part.teams);
  bool beside = other_in_use(solver, slot) && !solver->device->shares_host_memory;
  return !bytes || (beside ? operations->send : operations->begin_write)(
                       solver->queue, slot->parameters, slot->part.parameters, bytes, error);
}

/* One launch usually ends a part, so its outputs are asked for at once. */
bool solver_begin(Solver *solver, PartSlot *slot, Error *error) {
  if (!turn_to(solver, slot, error) || !upload_parameters(solver, slot, error) ||
      (!solver->compiled && !compile_kernels(solver, error)))
    return false;
  double budget = LAUNCH_SECONDS * solver->evaluations_per_second / busy_teams(solver, slot);
  slot->advances = !solver->program.target.split;
  slot->observes = slot->advances && solver->time_count <= TIMES_PER_LAUNCH;
  slot->launches = 1;
  return solver_launch(solver, KERNEL_SETUP, NULL, 0, error) &&
         (!slot->advances || launch_advance(solver, budget, error)) &&
         (!slot->observes || launch_observe(solver, error)) &&
         solver->device->operations->flush(solver->queue, error);
}

static bool begin_results(Solver *solver, const PartSlot *slot, Error *error) {
  const DeviceOperations *operations = solver->device->operations;
  size_t bytes = solver_result_bytes(solver, slot->part.teams);
  void *to = slot->part.results;
  return slot->mark
             ? operations->begin_fetch(solver->queue, slot->mark, slot->results, to, bytes, error)
             : operations->begin_read(solver->queue, slot->results, to, bytes, error);
}

static bool await_flag(Solver *solver, PartSlot *slot, Error *error) {
  solver->present = slot;
  if (!slot->mark) return solver_read_flag(solver, error);
  return solver->device->operations->fetch(solver->queue, slot->mark, slot->unfinished,
                                           &slot->still_running, sizeof slot->still_running, error);
}

static bool fetch_results(Solver *solver, PartSlot *slot, Error *error) {
  const DeviceOperations *operations = solver->device->operations;
  if (!slot->mark) slot->mark = operations->mark(solver->queue, error);
  return slot->mark && begin_results(solver, slot, error) &&
         operations->await_fetches(solver->queue, error);
}

/* Times the launch that has just ended, and returns the budget for the next. Only a part's first
 * launch has every team at work, so only that tells the speed for other parts. */
static double next_budget(Solver *solver, const PartSlot *slot) {
  double now = wall_seconds(), since_queued = now - slot->launched_at;
  /* It began when the one before it ended, which the host may have noticed late. */
  double seconds = fmax(fmin(since_queued, now - solver->last_ended_at), since_queued / MOST_SLOTS);
  solver->last_ended_at = now;
  bool first = slot->launches == 1;
  double budget = slot->budget * fmin(LAUNCH_SECONDS / seconds, first ? 8 : 2);
  if (first && (slot->still_running || seconds > LAUNCH_SECONDS))
    solver->evaluations_per_second = budget * busy_teams(solver, slot) / LAUNCH_SECONDS;
  return budget;
}

static bool queue_more(Solver *solver, PartSlot *slot, double budget, Error *error) {
  slot->advances = slot->still_running;
  slot->observes = !slot->advances;
  slot->launches++;
  return turn_to(solver, slot, error) &&
         (slot->advances ? solver_clear_flag(solver, error) && launch_advance(solver, budget, error)
                         : launch_observe(solver, error)) &&
         solver->device->operations->flush(solver->queue, error);
}

bool solver_go_on(Solver *solver, PartSlot *slot, bool *ended, Error *error) {
  if (solver->program.target.split) {
    *ended = true;
    return blas_advance(solver, error) && launch_observe(solver, error) &&
           fetch_results(solver, slot, error);
  }
  /* Small results come along with the flag, so that the host waits once instead of twice. */
  bool along =
      slot->observes && solver_result_bytes(solver, slot->part.teams) <= SMALL_RESULT_BYTES;
  if ((along && !begin_results(solver, slot, error)) || !await_flag(solver, slot, error))
    return false;
  double budget = slot->advances ? next_budget(solver, slot) : 0;
  *ended = slot->observes && !(slot->advances && slot->still_running);
  if (!*ended) return queue_more(solver, slot, budget, error);
  return along || fetch_results(solver, slot, error);
}
