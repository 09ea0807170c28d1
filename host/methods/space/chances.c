/* The chance that each setting meets a specification. Every setting sees the same samples of the
 * uncertain parameters, so the differences between settings are far surer than each chance. */
#include "analysis/numerical_error.h"
#include "methods/space/space.h"
#include "sampling/normal.h"

#include <math.h>
#include <stdlib.h>

typedef struct {
  const Analysis *analysis;
  double *room; /* [setting]: the least that any sample left */
} Tally;

/* The distance inside the limits, relative to their width or else their size; negative outside. */
static double room_within(const Requirement *limits, double value) {
  if (!isfinite(value)) return -INFINITY;
  double scale = (limits->high - limits->low) / 2;
  if (!isfinite(scale)) scale = fmin(fabs(limits->low), fabs(limits->high));
  double distance = fmin(value - limits->low, limits->high - value);
  return scale > 0 && isfinite(scale) ? distance / scale : distance;
}

/* Counts a solved instance if it meets the specification whatever its error, and if it may. */
static void tally_bounds(const Analysis *analysis, const double *outputs, double *bounds) {
  DesignSpace *space = analysis->own;
  bool surely = true, possibly = true;
  for (size_t r = 0; r < space->requirement_count; r++) {
    const Requirement *limits = &space->requirements[r];
    for (size_t time = limits->first_time; time <= limits->last_time; time++) {
      double value = outputs[time * analysis->output_count + limits->output];
      double error = error_of_series(analysis, time, limits->output);
      space->is_unchecked = space->is_unchecked || isnan(error);
      /* The error is relative to the true value, not to this one. */
      double share = isnan(error) ? 0 : error;
      double nearer = value / (1 + share), farther = value / fmax(1 - share, 1e-9);
      double low = fmin(nearer, farther), high = fmax(nearer, farther);
      surely = surely && isfinite(value) && low >= limits->low && high <= limits->high;
      possibly = possibly && isfinite(value) && high >= limits->low && low <= limits->high;
    }
  }
  bounds[0] += surely;
  bounds[1] += possibly;
}

static void tally_block(void *context, uint64_t first, const Batch *block) {
  const Tally *tally = context;
  DesignSpace *space = tally->analysis->own;
  size_t outputs = tally->analysis->output_count, times = tally->analysis->problem->time_count;
  for (size_t i = 0; i < block->count; i++) {
    uint64_t setting = (first + i) % space->setting_count;
    double least = block->status[(i + 1) * times - 1] == STATUS_OK ? INFINITY : -INFINITY;
    if (least > 0)
      tally_bounds(tally->analysis, block->outputs + i * times * outputs,
                   space->chance_bounds + 2 * setting);
    for (size_t r = 0; r < space->requirement_count; r++) {
      const Requirement *limits = &space->requirements[r];
      double room = INFINITY;
      for (size_t time = limits->first_time; time <= limits->last_time; time++)
        room =
            fmin(room, room_within(limits,
                                   block->outputs[(i * times + time) * outputs + limits->output]));
      space->chance_each[setting * space->requirement_count + r] += room >= 0;
      least = fmin(least, room);
    }
    space->chance[setting].value += least >= 0;
    tally->room[setting] = fmin(tally->room[setting], least);
  }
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

bool space_analyse(Analysis *analysis, Scan *scan, Error *error) {
  const Design *design = analysis->design;
  size_t settings = (size_t)design_group_size(design);
  DesignSpace *space = arena_allocate(&analysis->arena, 1, sizeof *space);
  analysis->own = space;
  const Specification *specification = design->settings;
  space->requirements = specification->requirements;
  space->requirement_count = specification->count;
  space->setting_count = settings;
  space->chance = arena_allocate(&analysis->arena, settings, sizeof *space->chance);
  space->chance_each =
      arena_allocate(&analysis->arena, settings * space->requirement_count, sizeof(double));
  space->chance_bounds = arena_allocate(&analysis->arena, 2 * settings, sizeof(double));
  Tally tally = {analysis, allocate(settings, sizeof(double))};
  for (size_t setting = 0; setting < settings; setting++) tally.room[setting] = INFINITY;
  bool ok = scan_pass(scan, (Pass){.visit = tally_block, .context = &tally}, error);

  for (size_t i = 0; i < settings * space->requirement_count; i++)
    space->chance_each[i] /= (double)design->samples;
  for (size_t i = 0; i < 2 * settings; i++) space->chance_bounds[i] /= (double)design->samples;
  for (size_t setting = 0; setting < settings; setting++) {
    Estimate *chance = &space->chance[setting];
    *chance = chance_from(chance->value, (double)design->samples);
    if (is_certain(design)) chance->low = chance->high = chance->value;
    double best = space->chance[space->safest].value;
    if (chance->value > best ||
        (chance->value == best && tally.room[setting] > tally.room[space->safest]))
      space->safest = setting;
  }
  release(tally.room);
  return ok;
}
