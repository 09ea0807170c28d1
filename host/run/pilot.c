#include "run/pilot.h"

#include "analysis/phrases.h"
#include "methods/method.h"
#include "methods/registry.h"
#include "problem/size_bins.h"
#include "sampling/random.h"
#include "sampling/rows.h"

#include <math.h>
#include <string.h>

enum { MOST_CANDIDATES = 4096, DRAWN_CANDIDATES = 256, CORNER_BITS = 4 };
static const double TAIL_SHARE = 1e-3; /* of a bell-shaped range, beyond each corner */

void instances_add(InstanceList *list, const double *values, size_t problem) {
  size_t columns = list->columns;
  list->values = grow_array(list->values, list->count, (columns + 1) * sizeof *list->values);
  if (columns) memcpy(list->values + list->count * columns, values, columns * sizeof *values);
  APPEND(list->problem_of, list->count, problem);
}

bool instances_hold(const InstanceList *list, const double *values, size_t problem) {
  for (size_t i = 0; i < list->count; i++) {
    size_t same = 0;
    while (same < list->columns && list->values[i * list->columns + same] == values[same]) same++;
    if (same == list->columns && list->problem_of[i] == problem) return true;
  }
  return false;
}

void instances_join(InstanceList *list, const InstanceList *other, size_t count) {
  for (size_t i = 0; i < count && i < other->count; i++) {
    const double *values = other->values + i * other->columns;
    if (!instances_hold(list, values, other->problem_of[i]))
      instances_add(list, values, other->problem_of[i]);
  }
}

void instances_free(InstanceList *list) {
  release(list->values);
  release(list->problem_of);
  *list = (InstanceList){.columns = list->columns};
}

/* [instance][column], from -1/2 to 1/2; by logarithms where a column spans decades. */
static double *positions_of(const InstanceList *list) {
  size_t columns = list->columns, end = list->count * columns;
  double *positions = allocate(end, sizeof *positions);
  for (size_t column = 0; column < columns; column++) {
    double low = INFINITY, high = -INFINITY;
    for (size_t i = column; i < end; i += columns) {
      low = fmin(low, list->values[i]);
      high = fmax(high, list->values[i]);
    }
    bool by_logarithm = low > 0 && high > 10 * low;
    for (size_t i = column; i < end && high > low; i += columns)
      positions[i] = (by_logarithm ? log(list->values[i] / low) / log(high / low)
                                   : (list->values[i] - low) / (high - low)) -
                     0.5;
  }
  return positions;
}

static double squared_distance(const double *a, const double *b, size_t columns) {
  double sum = 0;
  for (size_t column = 0; column < columns; column++) sum += pow(a[column] - b[column], 2);
  return sum;
}

static size_t most_central(const double *positions, size_t count, size_t columns) {
  double *centre = allocate(columns, sizeof *centre), least = INFINITY;
  size_t best = 0;
  for (size_t i = 0; i < count; i++) {
    double distance = squared_distance(positions + i * columns, centre, columns);
    if (distance >= least) continue;
    least = distance;
    best = i;
  }
  release(centre);
  return best;
}

InstanceList pilot_among(const InstanceList *candidates, size_t most) {
  size_t columns = candidates->columns, count = candidates->count;
  const size_t *problem_of = candidates->problem_of;
  InstanceList pilot = {.columns = columns};
  double *positions = positions_of(candidates), *gaps = allocate(count, sizeof *gaps);
  for (size_t i = 0; i < count; i++) gaps[i] = INFINITY;
  size_t next = most_central(positions, count, columns);
  while (count && pilot.count < most && gaps[next] > 0) {
    size_t taken = next;
    instances_add(&pilot, candidates->values + taken * columns, problem_of[taken]);
    next = 0;
    for (size_t i = 0; i < count; i++) {
      double gap = squared_distance(positions + i * columns, positions + taken * columns, columns);
      gaps[i] = fmin(gaps[i], gap + (problem_of[i] != problem_of[taken]));
      if (gaps[i] > gaps[next]) next = i;
    }
  }
  release(positions);
  release(gaps);
  return pilot;
}

/* A two-level fractional factorial design. In its first eight columns, any three take all their
 * combinations. Each column is high in half of the corners. */
static bool is_high(unsigned corner, size_t column) {
  static const unsigned factors[] = {1, 2, 4, 8, 7, 11, 13, 14, 3, 5, 6, 9, 10, 12, 15};
  size_t round = column / COUNT_OF(factors);
  if (round) corner = (unsigned)random_permuted(round, corner, 1U << CORNER_BITS);
  return __builtin_parity(corner & factors[column % COUNT_OF(factors)]);
}

void pilot_add_corners(InstanceList *list, const double *low, const double *high) {
  double *row = allocate(list->columns, sizeof *row);
  for (unsigned corner = 0; corner < 1U << CORNER_BITS; corner++) {
    for (size_t column = 0, varying = 0; column < list->columns; column++)
      row[column] =
          low[column] < high[column] && is_high(corner, varying++) ? high[column] : low[column];
    instances_add(list, row, 0);
  }
  release(row);
}

static double range_end(const Study *study, size_t column, bool is_upper) {
  const Range *range = &study->design.ranges[column];
  const Parameter *parameter = varied_parameter(&study->problem, column);
  double end = is_upper ? range->high : range->low;
  if (range->kind == RANGE_NORMAL || range->kind == RANGE_LOGNORMAL)
    end = range_quantile(range, is_upper ? 1 - TAIL_SHARE : TAIL_SHARE);
  return fmin(fmax(end, parameter->least), parameter->most);
}

/* Correlated parameters never come near most corners, so these are moved as a sample would be. */
static void correlate_corner(const Design *design, const double *low, const double *high,
                             double *corner) {
  for (size_t column = 0; column < design->columns; column++) {
    double share = corner[column] > low[column] ? 1 - TAIL_SHARE : TAIL_SHARE;
    if (!design->ranges[column].levels) corner[column] = share;
  }
  double *before = duplicate(corner, design->columns, sizeof *corner);
  design_apply_ranges(design, corner);
  for (size_t column = 0; column < design->columns; column++)
    corner[column] = design->ranges[column].levels
                         ? before[column]
                         : fmin(fmax(corner[column], low[column]), high[column]);
  release(before);
}

static void add_corners_of_design(InstanceList *list, const Study *study) {
  size_t columns = list->columns, first = list->count;
  double *low = allocate(2 * columns, sizeof *low), *high = low + columns;
  for (size_t column = 0; column < columns; column++) {
    low[column] = range_end(study, column, false);
    high[column] = range_end(study, column, true);
  }
  pilot_add_corners(list, low, high);
  for (size_t i = first; study->design.mixing && i < list->count; i++)
    correlate_corner(&study->design, low, high, list->values + i * columns);
  release(low);
}

static uint64_t candidate_instance(const Design *design, uint64_t position, uint64_t count) {
  uint64_t group = design_group_size(design), instances = design_instances(design);
  if (design->type->extends) return position * group + random_bits(0, position) % group;
  if (count == instances) return position;
  /* Evenly spaced instances of a sweep could all share one level of its last axis. */
  uint64_t stride = instances / count;
  return position * stride + random_bits(0, position) % stride;
}

static InstanceList candidates_of(const Study *study) {
  const Design *design = &study->design;
  const Method *method = method_of(design);
  uint64_t count = design_instances(design);
  /* Listed rows are in memory anyway, and any of them may be the odd one out. */
  if (count > MOST_CANDIDATES && !design->type->has_rows) count = MOST_CANDIDATES;
  if (design->type->extends) count = DRAWN_CANDIDATES;
  InstanceList list = {.columns = design->columns};
  double *row = allocate(design->columns, sizeof *row);
  for (uint64_t position = 0; position < count; position++) {
    uint64_t instance = candidate_instance(design, position, count);
    design_values(design, instance, 1, row);
    instances_add(&list, row, method->problem_of ? method->problem_of(study, instance) : 0);
  }
  release(row);
  return list;
}

InstanceList pilot_of_design(const Study *study) {
  const DesignType *type = study->design.type;
  InstanceList candidates = candidates_of(study);
  if (candidates.count > MOST_PILOT_INSTANCES && !type->has_rows)
    add_corners_of_design(&candidates, study);
  InstanceList pilot = pilot_among(&candidates, MOST_PILOT_INSTANCES);
  instances_free(&candidates);
  return pilot;
}

InstanceList sample_of_design(const Study *study) {
  const Design *design = &study->design;
  uint64_t instances = design_instances(design);
  uint64_t count = instances < MOST_CANDIDATES ? instances : MOST_CANDIDATES;
  InstanceList list = {design->columns, count, allocate(count, design->columns * sizeof(double)),
                       allocate(count, sizeof(size_t))};
  bool are_first = design->type->extends || count == instances;
  if (are_first) design_values(design, 0, count, list.values);
  for (uint64_t i = 0; !are_first && i < count; i++)
    design_values(design, candidate_instance(design, i, count), 1, list.values + i * list.columns);
  return list;
}

InstanceList pilot_before_search(const Study *study) {
  static const double positions[] = {0.5, 0.7, 0.3};
  InstanceList candidates = candidates_of(study), pilot = {.columns = candidates.columns};
  InstanceList rows = pilot_among(&candidates, COUNT_OF(positions));
  for (size_t i = 0; i < COUNT_OF(positions); i++) {
    double *row = rows.values + i % rows.count * rows.columns;
    for (size_t column = 0; column < rows.columns; column++) {
      const Range *range = &study->design.ranges[column];
      if (range->kind != RANGE_LEVELS) row[column] = range_between_ends(range, positions[i]);
    }
    instances_add(&pilot, row, rows.problem_of[i % rows.count]);
  }
  instances_free(&candidates);
  instances_free(&rows);
  return pilot;
}

double *pilot_sizes(const Study *study, size_t *count) {
  const Method *method = method_of(&study->design);
  const ClassGrid *grid = &study->problem.shape->grid;
  *count = 0;
  if (method->judged_sizes) return method->judged_sizes(study, count);
  if (!study->design.scores_distribution || grid->class_count == 0) return NULL;
  Arena arena = {0};
  SizeBins bins = {grid->class_count, NULL, grid->axes[0].edges};
  if (!bins.edges) bins = size_bins(grid, &arena);
  *count = bins.count;
  double *sizes = duplicate(bins.edges + 1, bins.count, sizeof *sizes);
  arena_free(&arena);
  return sizes;
}

Study study_of_problem(const Study *study, const Problem *problem) {
  Study copy = *study;
  copy.problem = *problem;
  copy.problems = (Problem *)problem;
  copy.problem_count = 1;
  copy.design = (Design){.type = design_type_named(&ALL_DESIGN_TYPES, "single"), .samples = 1};
  return copy;
}
