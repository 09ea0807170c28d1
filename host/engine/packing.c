#include "engine/packing.h"

#include "base/context.h"
#include "base/option_names.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* About 5,000 steps, each of which may round a slow state by 6e-8 in the same direction. */
enum { MOST_SINGLE_EVALUATIONS = 35000 };
enum { FORESIGHT = 16 }; /* instances */

/* For functions that are compiled once for each layout of the device's numbers. */
#define SPECIALISED static inline __attribute__((always_inline))

static bool refuse_value(const Problem *problem, size_t column, double value, Error *error) {
  return fail_run(error,
                  "%s = %g is too far below its nominal value for f32; set a nominal value near "
                  "it, or use %s",
                  problem->parameters[problem->varied[column]].name, value,
                  option_value("precision", "f64").text);
}

SPECIALISED bool pack_rows(const BatchPart *part, size_t teams, const double *units, void *packed,
                           bool single, Error *error) {
  size_t width = part->program->target.width, columns = part->problem->varied_count;
  for (size_t team = 0, i = 0; team < teams; team++)
    for (size_t lane = 0; lane < width; lane++, i++) {
      size_t instance = part->instances[i < part->count ? i : part->count - 1];
      const double *row = part->batch->values + instance * columns;
      for (size_t column = 0, at = team * columns * width + lane; column < columns;
           column++, at += width) {
        double scaled = row[column] * units[column];
        if (!single)
          ((double *)packed)[at] = scaled;
        else if (fabs(scaled) > 1e-30 || scaled == 0)
          ((float *)packed)[at] = (float)scaled;
        else
          return refuse_value(part->problem, column, row[column], error);
      }
    }
  return true;
}

bool pack_parameters(const BatchPart *part, size_t teams, void *packed, Error *error) {
  size_t columns = part->problem->varied_count;
  if (!columns) return true;
  double *units = allocate(columns, sizeof *units);
  for (size_t i = 0; i < columns; i++) units[i] = ldexp(1, -part->exponents->parameters[i]);
  bool ok = part->program->target.single ? pack_rows(part, teams, units, packed, true, error)
                                         : pack_rows(part, teams, units, packed, false, error);
  release(units);
  return ok;
}

/* One instance's results. */
typedef struct {
  const void *start;
  size_t width;
  bool single;
} Lane;

SPECIALISED double read_lane(Lane lane, size_t at) {
  return lane.single ? ((const float *)lane.start)[at * lane.width]
                     : ((const double *)lane.start)[at * lane.width];
}

SPECIALISED void unpack_values(Lane lane, size_t at, const double *units, size_t count, bool valid,
                               double *values) {
  for (size_t i = 0; i < count; i++) {
    double value = read_lane(lane, at + i) * units[i];
    values[i] = valid && fabs(value) <= DBL_MAX ? value : NAN;
  }
}

#define TWO_AT_ONCE __attribute__((vector_size(2 * sizeof(double))))
typedef double TWO_AT_ONCE ValuePair;

/* The same without a test, two at a time. Returns zeros, or a NaN if a value is not finite. */
SPECIALISED ValuePair copy_values(Lane lane, size_t at, const double *units, size_t count,
                                  double *values) {
  ValuePair zeros = {0};
  size_t i = 0;
  for (; i + 2 <= count; i += 2) {
    ValuePair pair = (ValuePair){read_lane(lane, at + i), read_lane(lane, at + i + 1)} *
                     (ValuePair){units[i], units[i + 1]};
    memcpy(values + i, &pair, sizeof pair);
    zeros += pair * 0;
  }
  if (i == count) return zeros;
  values[i] = read_lane(lane, at + i) * units[i];
  return zeros + values[i] * 0;
}

/* What is the same for all instances, in a copy that no store to a status can be taken to change.
 */
typedef struct {
  Batch batch;
  size_t times, outputs, classes, row_size;
  size_t drift_at;      /* 0 if it is not watched */
  uint8_t remarks;      /* of the integrator */
  uint8_t if_unchanged; /* the remark */
  bool any_over_time;
  double *units; /* of the values in a row */
} Unpacking;

static Unpacking unpacking_for(const BatchPart *part) {
  const Problem *problem = part->problem;
  const Program *program = part->program;
  size_t times = problem->time_count, outputs = problem->output_count;
  Unpacking u = {.batch = *part->batch,
                 .times = times,
                 .outputs = outputs,
                 .classes = batch_distribution_size(problem),
                 .row_size = program->row_size,
                 .drift_at = program->watches_drift ? program->result_size - 1 : 0,
                 .remarks = program->target.integrator->remarks,
                 .if_unchanged = problem->times[times - 1] > 0 ? REMARK_UNCHANGED : 0,
                 .units = allocate(program->row_size - ROW_OUTPUTS, sizeof(double))};
  size_t shown = outputs + u.classes;
  if (part->stability) stability_units(part->stability, part->exponents->outputs, u.units + shown);
  for (size_t i = 0; i < shown; i++) {
    size_t output = i < outputs ? i : outputs + shape_place(problem->shape, i - outputs).population;
    u.units[i] = ldexp(1, part->exponents->outputs[output]);
    if (i < outputs && problem->outputs[i].over_time) u.any_over_time = true;
  }
  return u;
}

/* What an instance's rows say together. */
typedef struct {
  uint8_t status; /* at the last time */
  bool at_top, changed;
} RowFlags;

/* Most instances are sound at every time, and need none of the care below. False if this is not. */
SPECIALISED bool unpack_sound_rows(const Unpacking *u, Lane lane, size_t instance,
                                   RowFlags *flags) {
  double faults = read_lane(lane, RESULT_STATUS), at_top = 0, changed = 0;
  ValuePair zeros = {0};
  for (size_t cell = instance * u->times, end = cell + u->times, row = RESULT_HEAD; cell < end;
       cell++, row += u->row_size) {
    faults += fabs(read_lane(lane, row + ROW_STATUS));
    at_top += fabs(read_lane(lane, row + ROW_AT_TOP));
    changed += fabs(read_lane(lane, row + ROW_CHANGED));
    u->batch.status[cell] = STATUS_OK;
    zeros += copy_values(lane, row + ROW_OUTPUTS, u->units, u->outputs,
                         u->batch.outputs + cell * u->outputs);
  }
  *flags = (RowFlags){STATUS_OK, at_top != 0, changed != 0};
  return faults + zeros[0] + zeros[1] == 0;
}

SPECIALISED RowFlags unpack_rows(const Unpacking *u, Lane lane, size_t instance) {
  size_t done = (size_t)read_lane(lane, RESULT_OUTPUTS_DONE);
  RowFlags flags = {STATUS_OK, false, false};
  for (size_t time = 0; time < u->times; time++) {
    size_t row = RESULT_HEAD + time * u->row_size, cell = instance * u->times + time;
    if (flags.status == STATUS_OK)
      flags.status = (uint8_t)read_lane(lane, time < done ? row + ROW_STATUS : RESULT_STATUS);
    bool valid = flags.status == STATUS_OK;
    u->batch.status[cell] = flags.status;
    if (valid && read_lane(lane, row + ROW_AT_TOP) != 0) flags.at_top = true;
    if (!valid || read_lane(lane, row + ROW_CHANGED) != 0) flags.changed = true;
    unpack_values(lane, row + ROW_OUTPUTS, u->units, u->outputs, valid,
                  u->batch.outputs + cell * u->outputs);
    if (u->classes && u->batch.distributions)
      unpack_values(lane, row + ROW_OUTPUTS + u->outputs, u->units + u->outputs, u->classes, valid,
                    u->batch.distributions + cell * u->classes);
  }
  return flags;
}

SPECIALISED void unpack_instance(const Unpacking *u, Lane lane, size_t instance) {
  RowFlags flags;
  if (u->classes || !unpack_sound_rows(u, lane, instance, &flags))
    flags = unpack_rows(u, lane, instance);
  uint8_t remarks = u->remarks | (uint8_t)read_lane(lane, RESULT_REMARKS);
  if (flags.at_top) remarks |= REMARK_AT_TOP;
  if (!flags.changed) remarks |= u->if_unchanged;
  if ((lane.single && read_lane(lane, RESULT_EVALUATIONS) > MOST_SINGLE_EVALUATIONS) ||
      read_lane(lane, RESULT_IS_COARSE) != 0)
    remarks |= REMARK_ROUNDING;
  if (flags.status == STATUS_OK && u->drift_at && read_lane(lane, u->drift_at) != 0)
    remarks |= REMARK_DRIFTING;
  if (u->batch.remarks) u->batch.remarks[instance] = remarks;
}

static void find_stability(const BatchPart *part, const double *units, Lane lane, size_t instance) {
  size_t shown = part->problem->output_count + batch_distribution_size(part->problem);
  unpack_values(lane, RESULT_HEAD + ROW_OUTPUTS + shown, units + shown,
                part->program->row_size - ROW_OUTPUTS - shown, true,
                stability_inputs(part->stability));
  Batch one = batch_part(part->problem, part->batch, instance, 1);
  stability_fill(part->stability, &one);
}

SPECIALISED bool is_possible(Lane lane, size_t times) {
  double status = read_lane(lane, RESULT_STATUS), done = read_lane(lane, RESULT_OUTPUTS_DONE);
  if (status == STATUS_OK) return done == (double)(int)times;
  return status > 0 && status <= STATUS_STIFF && done >= 0 && done <= (double)(int)times;
}

static bool blame_driver(double status, Error *error) {
  error_set(error, ERROR_RUN, "the device's driver %s; try another %s, %s or driver",
            status == STATUS_CUT ? "cuts long loops short, and cannot run a model this large"
                                 : "ran the kernels wrongly",
            option_name("strategy").text, option_name("device").text);
  error->is_impossible_result = status != STATUS_CUT;
  return false;
}

/* Ordered instances jump about within their block, where no processor foresees them. */
SPECIALISED void foresee_outputs(const Unpacking *u, size_t instance) {
  const size_t cache_line = 64, most = 512, bytes = u->times * u->outputs * sizeof(double);
  if (!bytes) return;
  const char *start = (const char *)u->batch.outputs + instance * bytes;
  for (size_t at = 0; at < bytes && at < most; at += cache_line) __builtin_prefetch(start + at, 1);
  __builtin_prefetch(start + bytes - 1, 1);
}

SPECIALISED bool unpack_lanes(const BatchPart *part, Unpacking u, Lane first, uint64_t *evaluations,
                              size_t *stiff, Error *error) {
  const size_t count = part->count, *instances = part->instances;
  const size_t size = first.single ? sizeof(float) : sizeof(double);
  const size_t team_bytes = part->program->result_size * first.width * size;
  CostLesson lessons[MOST_LESSONS];
  size_t stride = ordering_stride(part->ordering, count), lesson_count = 0;
  uint64_t total = 0;
  for (size_t i = 0, team_at = 0, place = 0; i < count; i++) {
    Lane lane = first;
    lane.start = (const char *)first.start + team_at + place * size;
    if (++place == first.width) {
      place = 0;
      team_at += team_bytes;
    }
    double status = read_lane(lane, RESULT_STATUS), cost = read_lane(lane, RESULT_EVALUATIONS);
    if (!is_possible(lane, u.times)) return blame_driver(status, error);
    size_t instance = instances[i];
    if (i + FORESIGHT < count) foresee_outputs(&u, instances[i + FORESIGHT]);
    total += (uint64_t)(int64_t)cost;
    if (i == lesson_count * stride)
      lessons[lesson_count++] =
          (CostLesson){u.batch.values + instance * part->problem->varied_count, cost};
    if (status >= STATUS_STIFF_LOSSES) {
      u.batch.status[instance * u.times] = (uint8_t)status;
      ++*stiff;
      continue;
    }
    unpack_instance(&u, lane, instance);
    if (u.any_over_time)
      spread_outputs_over_time(part->problem, u.batch.outputs + instance * u.times * u.outputs);
    if (!part->stability) continue;
    if (!may_go_on(error)) return false;
    find_stability(part, u.units, lane, instance);
  }
  *evaluations += total;
  ordering_learn(part->ordering, lessons, lesson_count);
  return true;
}

bool unpack_results(const BatchPart *part, const void *packed, uint64_t *evaluations, size_t *stiff,
                    Error *error) {
  const Target *target = &part->program->target;
  Unpacking u = unpacking_for(part);
  size_t width = target->width;
  bool ok = false;
#define UNPACK(width, single)                                                                      \
  unpack_lanes(part, u, (Lane){packed, width, single}, evaluations, stiff, error)
  if (width == 1)
    ok = target->single ? UNPACK(1, true) : UNPACK(1, false);
  else
    ok = target->single ? UNPACK(width, true) : UNPACK(width, false);
#undef UNPACK
  release(u.units);
  return ok;
}
