#include "analysis/scan.h"

#include "base/context.h"
#include "evaluate/parallel_loop.h"

#include <float.h>
#include <math.h>

enum { BLOCK_VALUES = 1 << 16 }; /* stays in the cache */

typedef struct {
  const Scan *scan;
  Pass pass;
  size_t classes, block_length;
  uint64_t turn_length; /* instances */
} PassState;

typedef struct {
  void *source;
  Batch block;
  double *values;
  Arena arena;
} PassReader;

const void *scan_sums(const Scan *scan, size_t tally) {
  return gathering_sums(scan->sums->gathering, scan->sums->own.items[tally]);
}

void scan_begin_portion(Scan *scan, double portion) {
  scan->done += scan->portion;
  scan->portion = portion;
}

void scan_show(const Scan *scan, double share) {
  uint64_t instances = design_instances(scan->results->design);
  double whole = fmin(scan->portion > 0 ? scan->done + share * scan->portion : share, 1);
  report_progress((Progress){"analysing", (uint64_t)(whole * (double)instances), instances,
                             .seconds_left = NAN, .only_if_long = true});
}

static void open_reader(const PassState *state, PassReader *reader) {
  const StoredResults *results = state->scan->results;
  const Problem *problem = results->problem;
  size_t length = state->block_length, rows = length * problem->time_count;
  Arena *arena = &reader->arena;
  reader->block =
      (Batch){.outputs = arena_allocate(arena, rows * problem->output_count, sizeof(double)),
              .status = arena_allocate(arena, rows, 1),
              .remarks = arena_allocate(arena, length, 1)};
  if (state->classes)
    reader->block.distributions = arena_allocate(arena, length * state->classes, sizeof(double));
  if (state->pass.values)
    reader->values = arena_allocate(arena, length * problem->varied_count, sizeof(double));
  reader->block.values = reader->values;
  reader->source = results->open ? results->open(results->source) : results->source;
}

static void close_reader(void *context, void *own) {
  const StoredResults *results = ((const PassState *)context)->scan->results;
  PassReader *reader = own;
  if (reader->source && results->close) results->close(reader->source);
  arena_free(&reader->arena);
}

static bool read_turn(void *context, void *own, uint64_t turn, Error *error) {
  const PassState *state = context;
  const StoredResults *results = state->scan->results;
  PassReader *reader = own;
  if (!reader->source) open_reader(state, reader);
  Batch *block = &reader->block;
  uint64_t end = design_instances(results->design);
  if (end > (turn + 1) * state->turn_length) end = (turn + 1) * state->turn_length;
  for (uint64_t first = turn * state->turn_length; first < end; first += block->count) {
    block->count = end - first < state->block_length ? (size_t)(end - first) : state->block_length;
    if (!results->read(reader->source, first, block, error)) return false;
    if (reader->values) design_values(results->design, first, block->count, reader->values);
    blank_failures(results->problem, block);
    state->pass.visit(state->pass.context, first, block);
  }
  return true;
}

static void show_pass(void *context, double share) {
  scan_show(((const PassState *)context)->scan, share);
}

bool scan_pass(const Scan *scan, Pass pass, Error *error) {
  const StoredResults *results = scan->results;
  size_t times = results->problem->time_count, series = times * results->problem->output_count;
  PassState state = {.scan = scan, .pass = pass};
  if (pass.distributions)
    state.classes = times * results->shape->population_count * results->shape->grid.class_count;
  state.block_length = BLOCK_VALUES / (series + state.classes + times) + 1;
  state.turn_length = results->chunk_length ? results->chunk_length : state.block_length;
  uint64_t turns = (design_instances(results->design) - 1) / state.turn_length + 1;
  return parallel_loop_run(
      (ParallelLoop){turns, read_turn, &state, sizeof(PassReader), close_reader, show_pass}, error);
}

static void gather_block(void *gathering, uint64_t first, const Batch *block) {
  gathering_add(gathering, first, block);
}

bool scan_gather(const Scan *scan, Gathering *gathering, Error *error) {
  return scan_pass(scan, (Pass){gather_block, gathering, .values = true}, error) &&
         gathering_finish(gathering);
}

double scan_noise(const Scan *scan, size_t series, double magnitude) {
  const double *measured = scan->results->noise;
  return fmax(32 * DBL_EPSILON * fabs(magnitude), measured ? 8 * measured[series] : 0);
}
