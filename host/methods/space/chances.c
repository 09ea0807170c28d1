/* The chance that each setting meets a specification. Every setting sees the same samples of the
 * uncertain parameters, so the differences between settings are far surer than each chance. */
#include "analysis/numerical_error.h"
#include "base/attempt.h"
#include "methods/space/space.h"
#include "sampling/normal.h"

#include <math.h>
#include <xxhash.h>

/* What is counted for each setting. The last is followed by one for each requirement. */
enum { LEAST_ROOM, MET, SURELY_MET, POSSIBLY_MET, MET_EACH };

typedef struct {
  Tally tally;
  const Specification *specification;
  size_t settings, times, outputs, width;
  double *errors; /* [series]: the relative error that it allows for, NaN if that is unknown */
} ChanceTally;

/* The distance inside the limits, relative to their width or else their size; negative outside. */
static double room_within(const Requirement *limits, double value) {
  if (!isfinite(value)) return -INFINITY;
  double scale = (limits->high - limits->low) / 2;
  if (!isfinite(scale)) scale = fmin(fabs(limits->low), fabs(limits->high));
  double distance = fmin(value - limits->low, limits->high - value);
  return scale > 0 && isfinite(scale) ? distance / scale : distance;
}

/* Counts a solved instance if it meets the specification whatever its error, and if it may. */
static void count_bounds(const ChanceTally *tally, const double *outputs, double *counts) {
  bool surely = true, possibly = true;
  for (size_t r = 0; r < tally->specification->count; r++) {
    const Requirement *limits = &tally->specification->requirements[r];
    for (size_t time = limits->first_time; time <= limits->last_time; time++) {
      double value = outputs[time * tally->outputs + limits->output];
      double error = tally->errors[time * tally->outputs + limits->output];
      /* The error is relative to the true value, not to this one. */
      double share = isnan(error) ? 0 : error;
      double nearer = value / (1 + share), farther = value / fmax(1 - share, 1e-9);
      double low = fmin(nearer, farther), high = fmax(nearer, farther);
      surely = surely && isfinite(value) && low >= limits->low && high <= limits->high;
      possibly = possibly && isfinite(value) && high >= limits->low && low <= limits->high;
    }
  }
  counts[SURELY_MET] += surely;
  counts[POSSIBLY_MET] += possibly;
}

static void clear(const Tally *base, void *sums) {
  const ChanceTally *tally = (const ChanceTally *)base;
  for (size_t setting = 0; setting < tally->settings; setting++)
    ((double *)sums)[setting * tally->width + LEAST_ROOM] = INFINITY;
}

static void add(const Tally *base, void *sums, uint64_t first, const Batch *block, void *scratch) {
  (void)scratch;
  const ChanceTally *tally = (const ChanceTally *)base;
  for (size_t i = 0; i < block->count; i++) {
    double *counts = (double *)sums + (first + i) % tally->settings * tally->width;
    const double *outputs = block->outputs + i * tally->times * tally->outputs;
    double least = block->status[(i + 1) * tally->times - 1] == STATUS_OK ? INFINITY : -INFINITY;
    if (least > 0) count_bounds(tally, outputs, counts);
    for (size_t r = 0; r < tally->specification->count; r++) {
      const Requirement *limits = &tally->specification->requirements[r];
      double room = INFINITY;
      for (size_t time = limits->first_time; time <= limits->last_time; time++)
        room = fmin(room, room_within(limits, outputs[time * tally->outputs + limits->output]));
      counts[MET_EACH + r] += room >= 0;
      least = fmin(least, room);
    }
    counts[MET] += least >= 0;
    counts[LEAST_ROOM] = fmin(counts[LEAST_ROOM], least);
  }
}

static void merge(const Tally *base, void *sums, void *later, uint64_t first, uint64_t end,
                  void *scratch) {
  (void)first, (void)end, (void)scratch;
  const ChanceTally *tally = (const ChanceTally *)base;
  double *to = sums, *from = later;
  for (size_t i = 0; i < tally->settings; i++, to += tally->width, from += tally->width) {
    to[LEAST_ROOM] = fmin(to[LEAST_ROOM], from[LEAST_ROOM]);
    for (size_t k = MET; k < tally->width; k++) to[k] += from[k];
  }
}

/* Of the series that have requirements, and else 0. A `bound` above 0 stands for them all. */
static double *errors_of(const StoredResults *results, double bound, Arena *arena) {
  const Problem *problem = results->problem;
  const Specification *specification = results->design->settings;
  const Analysis known = {problem, .output_count = problem->output_count,
                          .accuracy = results->accuracy};
  double *errors = arena_allocate(arena, problem->time_count * problem->output_count, sizeof bound);
  for (size_t r = 0; r < specification->count; r++) {
    const Requirement *limits = &specification->requirements[r];
    for (size_t time = limits->first_time; time <= limits->last_time; time++)
      errors[time * problem->output_count + limits->output] =
          bound > 0 ? bound : error_of_series(&known, time, limits->output);
  }
  return errors;
}

static const ChanceTally *chance_tally(const StoredResults *results, Arena *arena) {
  const size_t shortest_span = 1 << 14;
  /* The error under an accuracy is known only afterwards, and without a store that is too late. */
  double bound = results->accuracy && !results->read ? results->accuracy->target : 0;
  ChanceTally *tally = arena_allocate(arena, 1, sizeof *tally);
  *tally = (ChanceTally){.specification = results->design->settings,
                         .settings = (size_t)design_group_size(results->design),
                         .times = results->problem->time_count,
                         .outputs = results->problem->output_count,
                         .errors = errors_of(results, bound, arena)};
  tally->width = MET_EACH + tally->specification->count;
  tally->tally =
      (Tally){.bytes = tally->settings * tally->width * sizeof(double),
              .span = tally->settings > shortest_span ? tally->settings : shortest_span,
              .identity = XXH3_64bits(tally->errors, tally->times * tally->outputs * sizeof bound),
              .clear = clear,
              .add = add,
              .merge = merge};
  return tally;
}

void space_tally(const StoredResults *results, StudySums *sums) {
  sums->own.items[sums->own.count++] = &chance_tally(results, &sums->arena)->tally;
}

/* Wilson's score interval, which stays honest at chances of 0 and 1. */
static Estimate chance_from(double met, double samples) {
  double z = NORMAL_95, centre = (met + z * z / 2) / (samples + z * z);
  double half = z * sqrt(met * (samples - met) / samples + z * z / 4) / (samples + z * z);
  return (Estimate){met / samples, met > 0 ? centre - half : 0, met < samples ? centre + half : 1};
}

static bool is_certain(const Design *design) {
  for (size_t column = 0; column < design->columns; column++)
    if (!design->ranges[column].levels) return false;
  return true;
}

static void read_counts(const ChanceTally *tally, const double *sums, Analysis *analysis) {
  DesignSpace *space = analysis->own;
  double samples = (double)analysis->design->samples;
  for (size_t setting = 0; setting < tally->settings; setting++) {
    const double *counts = sums + setting * tally->width;
    for (size_t r = 0; r < space->requirement_count; r++)
      space->chance_each[setting * space->requirement_count + r] = counts[MET_EACH + r] / samples;
    space->chance_bounds[2 * setting] = counts[SURELY_MET] / samples;
    space->chance_bounds[2 * setting + 1] = counts[POSSIBLY_MET] / samples;
    Estimate *chance = &space->chance[setting];
    *chance = chance_from(counts[MET], samples);
    if (is_certain(analysis->design))
      *chance = (Estimate){chance->value, chance->value, chance->value};
    const double *best = sums + space->safest * tally->width;
    if (counts[MET] > best[MET] ||
        (counts[MET] == best[MET] && counts[LEAST_ROOM] > best[LEAST_ROOM]))
      space->safest = setting;
  }
}

static void close_gathering(void *gathering) { gathering_close(gathering); }

static bool count_again(const ChanceTally *tally, Analysis *analysis, Scan *scan, Error *error) {
  Gathering *gathering =
      gathering_open(analysis->problem, (Tallies){{&tally->tally}, 1}, 0, analysis->instances);
  IF_OUT_OF_MEMORY(close_gathering, gathering);
  bool ok = scan_gather(scan, gathering, error);
  if (ok) read_counts(tally, gathering_sums(gathering, &tally->tally), analysis);
  gathering_close(gathering);
  return ok;
}

bool space_analyse(Analysis *analysis, Scan *scan, Error *error) {
  Arena *arena = &analysis->arena;
  const ChanceTally *counted = (const ChanceTally *)scan->sums->own.items[0];
  size_t settings = counted->settings, requirements = counted->specification->count;
  DesignSpace *space = arena_allocate(arena, 1, sizeof *space);
  analysis->own = space;
  *space =
      (DesignSpace){.requirements = counted->specification->requirements,
                    .requirement_count = requirements,
                    .setting_count = settings,
                    .chance = arena_allocate(arena, settings, sizeof *space->chance),
                    .chance_each = arena_allocate(arena, settings * requirements, sizeof(double)),
                    .chance_bounds = arena_allocate(arena, 2 * settings, sizeof(double))};
  const ChanceTally *due = chance_tally(scan->results, arena);
  const double *errors = errors_of(scan->results, 0, arena);
  for (size_t i = 0; i < due->times * due->outputs; i++)
    space->is_unchecked |= !(errors[i] <= due->errors[i]);
  if (due->tally.identity != counted->tally.identity && scan->results->read)
    return count_again(due, analysis, scan, error);
  read_counts(counted, scan_sums(scan, 0), analysis);
  return true;
}
