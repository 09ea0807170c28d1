#include "evaluate/stopwatch.h"

#include "base/clock.h"
#include "base/context.h"

#include <math.h>

static const double COMPILING_SECONDS = 3; /* a guess, for a rival's program */
static const double TELLING_SECONDS = 0.2, MOST_BATCH_BYTES = 64e6;
static const double LARGEST_SHARE = 1.0 / 32; /* of the run, in one batch */
/* A run is long if it takes so many times what the timing does. A rival seldom wins on a CPU. */
static const double LONG_ON_CARD = 10, LONG_ON_CPU = 30;

bool stopwatch_is_affordable(const Stopwatch *watch) {
  return watch->rivals && (double)watch->fill <= LARGEST_SHARE * watch->sample.share_to_time;
}

static void fill_batch(Stopwatch *watch, size_t count) {
  size_t columns = watch->problem->varied_count;
  arena_free(&watch->arena);
  watch->batch = batch_allocate(watch->problem, count, &watch->arena);
  double *values = arena_allocate(&watch->arena, count, columns * sizeof *values);
  for (size_t i = 0; i < count * columns; i++)
    values[i] = watch->sample.values[i % (watch->sample.count * columns)];
  watch->batch.values = values;
  /* Its results are thrown away, and this keeps them from a review. */
  watch->batch.programs = arena_allocate(&watch->arena, count, 1);
}

static bool time_part(const Stopwatch *watch, Engine *engine, size_t count, double *seconds,
                      Error *error) {
  Batch part = batch_part(watch->problem, &watch->batch, 0, count);
  double start = wall_seconds() - compiling_seconds();
  bool ok = engine_solve(engine, &part, error);
  *seconds = fmax(wall_seconds() - compiling_seconds() - start, 1e-9);
  return ok;
}

static bool is_long(const Stopwatch *watch) {
  double expected = watch->seconds * watch->sample.share_to_time / (double)watch->batch.count;
  double timing = (double)watch->rivals * (COMPILING_SECONDS + 3 * watch->seconds);
  return expected > (watch->device->kind == DEVICE_CPU ? LONG_ON_CPU : LONG_ON_CARD) * timing;
}

/* The first solving of a size also finds memory for it, so the better of two counts. */
static bool time_again(const Stopwatch *watch, Engine *engine, size_t count, double *seconds,
                       Error *error) {
  double again = 0;
  if (!time_part(watch, engine, count, &again, error)) return false;
  *seconds = fmin(*seconds, again);
  return true;
}

bool stopwatch_time_first(Stopwatch *watch, Engine *engine, double *speed, Error *error) {
  double room = MOST_BATCH_BYTES / (double)batch_instance_bytes(watch->problem);
  double most = fmax(fmin(LARGEST_SHARE * watch->sample.share_to_time, room), 1);
  *speed = 0;
  for (size_t count = (size_t)fmin((double)watch->fill, most);; count *= 4) {
    fill_batch(watch, count);
    if (!time_part(watch, engine, count, &watch->seconds, error)) return false;
    if (!is_long(watch)) return true;
    if (watch->seconds < TELLING_SECONDS && 4 * (double)count <= most) continue;
    if (!time_again(watch, engine, count, &watch->seconds, error)) return false;
    if (!is_long(watch)) return true;
    *speed = (double)count / watch->seconds;
    if (watch->seconds >= TELLING_SECONDS / 2 || 4 * (double)count > most) return true;
    *speed = 0;
  }
}

bool stopwatch_time_rival(Stopwatch *watch, Engine *engine, double *speed, Error *error) {
  static const size_t divisors[] = {256, 16, 1};
  for (size_t i = 0; i < COUNT_OF(divisors); i++) {
    size_t count = (watch->batch.count + divisors[i] - 1) / divisors[i];
    double seconds = 0;
    if (!time_part(watch, engine, count, &seconds, error)) return false;
    bool is_last = divisors[i] == 1 || seconds > 2 * watch->seconds;
    /* CLBlast compiles by itself, at any size, so even a hopeless time may be its compiler's. */
    bool may_improve =
        seconds < 4 * watch->seconds || engine_plan(engine)->strategy == STRATEGY_BLAS;
    if (is_last && may_improve && !time_again(watch, engine, count, &seconds, error)) return false;
    *speed = (double)count / seconds;
    if (seconds > 2 * watch->seconds) break;
  }
  return true;
}
