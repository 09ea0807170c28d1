#include "methods/fit/search.h"

#include "analysis/phrases.h"
#include "methods/fit/wider_search.h"

#include <math.h>
#include <stdlib.h>

enum { MOST_CANDIDATES = 2048, RIDGE_POINTS = 15, FIRST_POINTS = 16, COSTLY_STARTS = 3 };

/* Ties keep their order, which is that of the positions in memory. */
static int by_sum(const void *a, const void *b) {
  const Descent *first = a, *second = b;
  if (first->sum != second->sum) return first->sum < second->sum ? -1 : 1;
  return (first->position > second->position) - (first->position < second->position);
}

static double distance(const double *a, const double *b, size_t count) {
  double sum = 0;
  for (size_t j = 0; j < count; j++) sum += (a[j] - b[j]) * (a[j] - b[j]);
  return sum;
}

/* Whether the point of this rank is better than all of its nearest neighbours. */
static bool lies_in_a_hollow(const Descent *points, size_t count, size_t rank, size_t n) {
  double to_better = INFINITY;
  for (size_t i = 0; i < rank; i++)
    to_better = fmin(to_better, distance(points[i].position, points[rank].position, n));
  size_t nearer = 0;
  for (size_t i = rank + 1; i < count; i++)
    nearer += points[i].sum > points[rank].sum &&
              distance(points[i].position, points[rank].position, n) < to_better;
  return rank == 0 || nearer >= n + 2;
}

/* The best point of each hollow comes first, as the best points overall share one valley. The
 * next best then make up the number, unless the model is costly. */
static size_t choose_starts(const Objective *objective, const Descent *points, size_t count,
                            bool costly, Descent *starts) {
  size_t wanted = objective->plan->starts, chosen = 0;
  if (costly && wanted > COSTLY_STARTS) wanted = COSTLY_STARTS;
  bool *taken = allocate(count, sizeof *taken);
  for (int round = 0; round < (costly ? 1 : 2); round++)
    for (size_t rank = 0; rank < count && chosen < wanted && isfinite(points[rank].sum); rank++) {
      if (taken[rank]) continue;
      taken[rank] = round == 1 || (rank < MOST_CANDIDATES &&
                                   lies_in_a_hollow(points, count, rank, objective->unknown_count));
      if (taken[rank]) starts[chosen++] = points[rank];
    }
  release(taken);
  return chosen;
}

static bool explain_failure(Objective *objective, const double *nominal, Error *error) {
  double *predictions = allocate(objective->point_count, sizeof *predictions);
  if (objective_predict(objective, nominal, 1, predictions, error)) {
    size_t point = 0;
    while (point + 1 < objective->point_count && isfinite(predictions[point])) point++;
    const Measurement *measured = &objective->plan->measurements[point];
    error_set(error, ERROR_RUN,
              "nowhere in the ranges does the model give every measured value; with the nominal "
              "values it fails or gives no %s at %s. Run the study without its analysis to "
              "see why",
              objective->plan->quantities[measured->quantity].label.name,
              phrase_time(objective->study->problem.times[measured->time]).text);
    if (objective->plan->quantities[measured->quantity].kind != MEASURED_OUTPUT &&
        objective->study->problem.times[measured->time] == 0)
      error_set(
          error, ERROR_INPUT,
          "the data hold a distribution at time 0, but the model has none; " FIT_START_ADVICE);
    error->would_recur = true;
  }
  release(predictions);
  return false;
}

/* Descents also stop on plateaus and along flat valleys, which are not rival minima. A rival has a
 * ridge between itself and each better one. */
typedef struct {
  size_t better, worse; /* among the minima */
  bool has_ridge;
} MinimumPair;

static bool find_ridges(Objective *objective, const Descent *minima, MinimumPair *pairs,
                        size_t count, Error *error) {
  size_t n = objective->unknown_count, points = count * RIDGE_POINTS;
  double *lines = allocate(points, (n + 1) * sizeof *lines), *sums = lines + points * n;
  for (size_t i = 0; i < points; i++) {
    const double *from = minima[pairs[i / RIDGE_POINTS].worse].position;
    const double *to = minima[pairs[i / RIDGE_POINTS].better].position;
    /* Closer near the worse one. */
    double along = pow((double)(i % RIDGE_POINTS + 1) / (RIDGE_POINTS + 1), 2);
    for (size_t j = 0; j < n; j++) lines[i * n + j] = from[j] + along * (to[j] - from[j]);
  }
  bool ok = objective_sums(objective, lines, points, sums, error);
  for (size_t i = 0; ok && i < points; i++) {
    MinimumPair *pair = &pairs[i / RIDGE_POINTS];
    pair->has_ridge |= sums[i] > minima[pair->worse].sum * (1 + 1e-3);
  }
  release(lines);
  return ok;
}

static bool may_be_rivals(const Objective *objective, const Descent *minima, MinimumPair pair) {
  return minima[pair.worse].converged &&
         positions_differ(objective, minima[pair.better].position, minima[pair.worse].position);
}

/* The pairs that were looked at last, in the order in which they are needed. */
typedef struct {
  MinimumPair *pairs;
  size_t count, most;
} KnownRidges;

/* Fills in the pair. If that takes a batch, it takes along those that may be needed later. */
static bool look_for_ridge(Objective *objective, const Minima *found, KnownRidges *known,
                           MinimumPair *pair, Error *error) {
  size_t at = 0;
  while (at < known->count &&
         (known->pairs[at].better != pair->better || known->pairs[at].worse != pair->worse))
    at++;
  if (at == known->count) {
    at = known->count = 0;
    for (MinimumPair next = *pair; next.worse < found->count && known->count < known->most;) {
      if (may_be_rivals(objective, found->minima, next)) known->pairs[known->count++] = next;
      if (++next.better == next.worse) next = (MinimumPair){.worse = next.worse + 1};
    }
    if (!find_ridges(objective, found->minima, known->pairs, known->count, error)) return false;
  }
  *pair = known->pairs[at];
  return true;
}

static bool keep_distinct(Objective *objective, Minima *found, Arena *arena, Error *error) {
  KnownRidges known = {.most = objective_room(objective) / RIDGE_POINTS + 1};
  known.pairs = arena_allocate(arena, known.most, sizeof *known.pairs);
  size_t *kept = arena_allocate(arena, found->count, sizeof *kept), kept_count = 1;
  for (size_t i = 1; i < found->count; i++) {
    bool distinct = true;
    for (size_t k = 0; distinct && k < kept_count; k++) {
      MinimumPair pair = {.better = kept[k], .worse = i};
      if (may_be_rivals(objective, found->minima, pair) &&
          !look_for_ridge(objective, found, &known, &pair, error))
        return false;
      distinct = pair.has_ridge;
    }
    if (distinct) kept[kept_count++] = i;
  }
  for (size_t k = 0; k < kept_count; k++) found->minima[k] = found->minima[kept[k]];
  found->count = kept_count;
  return true;
}

/* Keeps the planned descents, and as many extra ones at most, if they are clearly better than all
 * of those. So the spare room changes nothing unless the plan would have missed the best fit. */
static void keep_better_extras(const Objective *objective, Minima *found, size_t planned) {
  Descent *extras = found->minima + planned;
  size_t extra_count = found->count - planned, kept = 0;
  qsort(found->minima, planned, sizeof *found->minima, by_sum);
  qsort(extras, extra_count, sizeof *extras, by_sum);
  double to_beat = planned ? found->minima[0].sum : INFINITY;
  for (size_t i = 0; i < extra_count && kept < objective->plan->starts; i++)
    if ((i == 0 || extras[i].converged) &&
        objective_clearly_below(objective, extras[i].sum, to_beat))
      extras[kept++] = extras[i];
  found->count = planned + kept;
  qsort(found->minima, found->count, sizeof *found->minima, by_sum);
}

/* Solves the first few positions, to learn their cost, and then as many more as are affordable. */
static bool survey(Objective *objective, const double *positions, double *sums, Minima *found,
                   Error *error) {
  size_t n = objective->unknown_count, planned = objective->plan->samples + 1;
  size_t first = objective->plan->own_samples || planned < FIRST_POINTS ? planned : FIRST_POINTS;
  evaluator_stage(objective->evaluator, "searching the ranges", 0);
  if (!objective_sums(objective, positions, first, sums, error)) return false;
  double affordable = fmax(AFFORDABLE_FLOPS / objective->flops * (double)first, 8 * (double)n);
  found->searched = (size_t)fmax(fmin(affordable, (double)planned), (double)first);
  return objective_sums(objective, positions + first * n, found->searched - first, sums + first,
                        error);
}

static bool has_costly_starts(const Objective *objective) {
  const double steps = 8; /* of a typical descent */
  double positions = steps * (double)(objective->plan->starts * (2 * objective->unknown_count + 1));
  return !objective->plan->own_starts &&
         positions * objective->flops / objective->positions > AFFORDABLE_FLOPS;
}

bool search_minima(Objective *objective, Minima *found, Arena *arena, Error *error) {
  size_t planned = objective->plan->samples + 1;
  double *positions = objective_spread(objective, 0, planned, arena);
  double *sums = arena_allocate(arena, planned, sizeof *sums);
  if (!survey(objective, positions, sums, found, error)) return false;
  size_t count = found->searched;
  Descent *points = arena_allocate(arena, count, sizeof *points);
  for (size_t i = 0; i < count; i++)
    points[i] =
        (Descent){positions + i * objective->unknown_count, objective->targets, .sum = sums[i]};
  qsort(points, count, sizeof *points, by_sum);

  bool costly = has_costly_starts(objective);
  found->cut_down = costly || count < planned;
  WiderSearch wider;
  if (!search_wider(objective, count, &wider, arena, error)) return false;
  found->minima =
      arena_allocate(arena, objective->plan->starts + wider.start_count, sizeof *found->minima);
  size_t starts = choose_starts(objective, points, count, costly, found->minima);
  for (size_t i = 0; i < wider.start_count; i++) found->minima[starts + i] = wider.starts[i];
  found->count = found->starts = starts + wider.start_count;
  found->searched += wider.searched;
  found->is_widened = wider.searched > 0;
  if (found->count == 0) return explain_failure(objective, positions, error);
  evaluator_stage(objective->evaluator, "descending from the best points", 0);
  if (!descend_as_rivals(objective, found->minima, found->count, 1e-9, error)) return false;
  keep_better_extras(objective, found, starts);
  if (found->count == 0) return explain_failure(objective, positions, error);
  return keep_distinct(objective, found, arena, error);
}
