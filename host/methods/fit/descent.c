#include "methods/fit/descent.h"

#include "methods/fit/trust_region.h"

#include <cminpack.h>
#include <math.h>
#include <string.h>

enum {
  GROUP_VALUES = 1 << 23,
  MOST_EVALUATIONS = 200,
  MOST_TRIALS_AT_ONCE = 7,  /* enough for two refusals of any kind */
  MOST_TRAILING_STEPS = 20, /* of an extra descent */
  SMALL_BATCH = 32,
};

typedef enum { NEEDS_START, NEEDS_STENCIL, NEEDS_TRIAL, NEEDS_NOTHING } DescentNeed;

/* A descent under way. The steps know no bounds, so they move angles whose squared sines are the
 * position. */
typedef struct {
  Descent *descent;
  DescentNeed need;
  TrustRegion region;
  double *angles, *scores;
  double penalty; /* the residual where a score is missing */
  int halvings, evaluations;
  size_t asked;  /* points in the present batch, each perhaps with its stencil */
  double *trail; /* [step][1 + unknown]: the sum and the position, from before the start */
  size_t steps;
} Walker;

typedef struct {
  Objective *objective;
  Descent *descents;
  double tolerance;
  bool are_rivals;
  bool are_few; /* so few that even a CPU solves a trial's stencil at little cost */
  Walker *walkers;
  size_t count;
  size_t judged;                         /* steps at which the rivals have been compared */
  double *angles, *residuals, *jacobian; /* scratch */
} DescentGroup;

/* What each descent has solved in one batch. */
typedef struct {
  size_t trials;
  bool with_stencils; /* most trials succeed, so this halves the number of batches */
} Foresight;

static void find_position(const double *angles, size_t count, double *position) {
  for (size_t j = 0; j < count; j++) position[j] = pow(sin(angles[j]), 2);
}

static void end_walk(Walker *walker, bool converged) {
  walker->need = NEEDS_NOTHING;
  walker->descent->converged = converged;
}

static void mark_trail(const DescentGroup *group, Walker *walker) {
  if (!group->are_rivals) return;
  size_t n = group->objective->unknown_count;
  walker->trail = grow_array(walker->trail, walker->steps, (1 + n) * sizeof *walker->trail);
  double *mark = walker->trail + walker->steps++ * (1 + n);
  mark[0] = walker->descent->sum;
  memcpy(mark + 1, walker->descent->position, n * sizeof *mark);
}

/* Leaves the trial's angles in the group's scratch. */
static TrialStep find_trial(const DescentGroup *group, const Walker *walker, int halvings) {
  TrialStep step = region_trial(&walker->region, halvings, group->angles);
  for (size_t j = 0; j < group->objective->unknown_count; j++)
    group->angles[j] += walker->angles[j];
  return step;
}

/* Of the angles in the scratch. Below this, a step would only chase the solver's error. */
static bool is_negligible(const DescentGroup *group, const Walker *walker) {
  const Objective *objective = group->objective;
  for (size_t j = 0; j < objective->unknown_count; j++) {
    double position = pow(sin(group->angles[j]), 2);
    if (fabs(position - walker->descent->position[j]) >
        objective->tolerance / 100 * unknown_scale(&objective->unknowns[j], position))
      return false;
  }
  return true;
}

static void await_trial(const DescentGroup *group, Walker *walker, int halvings) {
  walker->need = NEEDS_TRIAL;
  walker->halvings = halvings;
  find_trial(group, walker, halvings);
  if (is_negligible(group, walker)) end_walk(walker, true);
}

/* Leaves the residuals in the group's scratch, and returns their length. */
static double find_misfit(const DescentGroup *group, const Walker *walker, const double *scores) {
  size_t points = group->objective->point_count;
  for (size_t point = 0; point < points; point++) {
    double residual = scores[point] - walker->descent->targets[point];
    if (!isfinite(residual) && walker->need == NEEDS_START) return INFINITY;
    group->residuals[point] = isfinite(residual) ? residual : walker->penalty;
  }
  return enorm((int)points, group->residuals);
}

static void arrive(const DescentGroup *group, Walker *walker, const double *scores, double misfit) {
  const Objective *objective = group->objective;
  find_position(walker->angles, objective->unknown_count, walker->descent->position);
  memcpy(walker->scores, scores, objective->point_count * sizeof *scores);
  walker->descent->sum = misfit * misfit;
  walker->need = NEEDS_STENCIL;
  mark_trail(group, walker);
  if (misfit < objective->faintest / 10) end_walk(walker, true);
}

static void take_start(const DescentGroup *group, Walker *walker, const double *scores) {
  double misfit = find_misfit(group, walker, scores);
  walker->penalty = 1e-300 + 2 * misfit;
  walker->evaluations++;
  arrive(group, walker, scores, misfit);
  if (!isfinite(misfit)) end_walk(walker, false);
}

static void take_trial(const DescentGroup *group, Walker *walker, const double *scores) {
  TrialStep step = find_trial(group, walker, walker->halvings);
  double misfit = find_misfit(group, walker, scores);
  StepVerdict verdict = region_judge(&walker->region, step, misfit);
  if (verdict.accepted) {
    memcpy(walker->angles, group->angles, group->objective->unknown_count * sizeof(double));
    arrive(group, walker, scores, misfit);
  } else {
    await_trial(group, walker, walker->halvings + verdict.halvings);
  }
  if (verdict.change <= group->tolerance) end_walk(walker, true);
  if (walker->need != NEEDS_NOTHING && ++walker->evaluations >= MOST_EVALUATIONS)
    end_walk(walker, false);
}

static void take_stencil(const DescentGroup *group, Walker *walker, const double *stencil,
                         const double *scores) {
  const Objective *objective = group->objective;
  size_t points = objective->point_count;
  objective_jacobian(objective, walker->descent->position, walker->scores, stencil, scores,
                     group->jacobian);
  for (size_t j = 0; j < objective->unknown_count; j++) {
    double slope = sin(2 * walker->angles[j]);
    for (size_t point = 0; point < points; point++) group->jacobian[j * points + point] *= slope;
  }
  find_misfit(group, walker, walker->scores);
  region_centre(&walker->region, group->jacobian, group->residuals, points);
  await_trial(group, walker, 0);
}

/* The positions that go with each point that it asks for. */
static size_t stride_of(const DescentGroup *group, const Walker *walker, Foresight foresight) {
  size_t stencil = 2 * group->objective->unknown_count;
  if (walker->need == NEEDS_STENCIL) return stencil;
  return walker->need == NEEDS_START || foresight.with_stencils ? 1 + stencil : 1;
}

/* Writes the positions that it wants solved, and returns their count. */
static size_t ask(const DescentGroup *group, Walker *walker, Foresight foresight,
                  double *positions) {
  size_t n = group->objective->unknown_count, stride = stride_of(group, walker, foresight);
  walker->asked = 0;
  if (walker->need == NEEDS_NOTHING) return 0;
  if (walker->need == NEEDS_STENCIL) {
    objective_stencil(group->objective, walker->descent->position, positions);
    walker->asked = 1;
    return stride;
  }
  bool tries = walker->need == NEEDS_TRIAL;
  for (; walker->asked < (tries ? foresight.trials : 1); walker->asked++) {
    if (tries) find_trial(group, walker, walker->halvings + (int)walker->asked);
    if (tries && is_negligible(group, walker)) break;
    double *position = positions + walker->asked * stride * n;
    find_position(tries ? group->angles : walker->angles, n, position);
    if (stride > 1) objective_stencil(group->objective, position, position + n);
  }
  return walker->asked * stride;
}

/* Goes as far as the answers reach, and returns their count. */
static size_t hear(const DescentGroup *group, Walker *walker, Foresight foresight,
                   const double *positions, const double *scores) {
  size_t n = group->objective->unknown_count, m = group->objective->point_count;
  size_t stride = stride_of(group, walker, foresight), count = walker->asked * stride, at = 0;
  if (count == 0) return 0;
  if (walker->need == NEEDS_STENCIL) {
    take_stencil(group, walker, positions, scores);
    return count;
  }
  if (walker->need == NEEDS_START) take_start(group, walker, scores);
  for (int first = walker->halvings; walker->need == NEEDS_TRIAL;) {
    at = (size_t)(walker->halvings - first) * stride;
    if (at >= count) break;
    take_trial(group, walker, scores + at * m);
  }
  if (walker->need == NEEDS_STENCIL && stride > 1)
    take_stencil(group, walker, positions + (at + 1) * n, scores + (at + 1) * m);
  return count;
}

static bool solve_asked(const DescentGroup *group, size_t active, Error *error) {
  size_t n = group->objective->unknown_count, m = group->objective->point_count, total = 0;
  size_t affordable = objective_room(group->objective) / (active * (1 + 2 * n));
  Foresight foresight = {(size_t)fmin(fmax((double)affordable, 1), MOST_TRIALS_AT_ONCE),
                         group->are_few || affordable > 0};
  double *positions = allocate(active * foresight.trials * (1 + 2 * n), n * sizeof *positions);
  for (size_t i = 0; i < group->count; i++)
    total += ask(group, &group->walkers[i], foresight, positions + total * n);
  double *scores = allocate(total, m * sizeof *scores);
  bool ok = objective_scores(group->objective, positions, total, scores, error);
  for (size_t i = 0, at = 0; ok && i < group->count; i++)
    at += hear(group, &group->walkers[i], foresight, positions + at * n, scores + at * m);
  release(scores);
  release(positions);
  return ok;
}

/* As it stood after so many steps, or at its end. Those of earlier groups have all ended. */
static Descent rival_at(const DescentGroup *group, const Descent *rival, size_t step) {
  Descent then = *rival;
  if (rival < group->walkers[0].descent) return then;
  const Walker *walker = group->walkers + (rival - group->walkers[0].descent);
  size_t last = walker->steps - 1;
  double *mark =
      walker->trail + (step < last ? step : last) * (1 + group->objective->unknown_count);
  then.sum = mark[0];
  then.position = mark + 1;
  return then;
}

static bool is_outdone(const DescentGroup *group, Descent own, size_t step, bool only_extra_left) {
  bool must_lead = own.is_extra && (only_extra_left || step > MOST_TRAILING_STEPS);
  for (const Descent *rival = group->descents; rival <= group->walkers[group->count - 1].descent;
       rival++) {
    if (rival->is_extra && !own.is_extra) break;
    Descent other = rival_at(group, rival, step);
    if (other.sum < own.sum && !positions_differ(group->objective, other.position, own.position))
      return true;
    if (must_lead && !other.is_extra &&
        !objective_clearly_below(group->objective, own.sum, other.sum))
      return true;
  }
  return false;
}

/* Rivals are compared after equal numbers of steps, once all have got so far, and one that has run
 * ahead is taken back. So it does not matter how many batches their steps took. */
static void compare_rivals(DescentGroup *group) {
  Walker *end = group->walkers + group->count;
  for (;; group->judged++) {
    size_t step = group->judged;
    bool any_left = false, only_extra_left = true;
    for (const Walker *walker = group->walkers; walker < end; walker++) {
      if (walker->steps <= step && walker->need != NEEDS_NOTHING) return;
      any_left |= walker->steps > step;
      only_extra_left &= walker->steps <= step || walker->descent->is_extra;
    }
    if (!any_left) return;
    for (Walker *walker = group->walkers; walker < end; walker++) {
      Descent then = rival_at(group, walker->descent, step);
      if (walker->steps <= step || !is_outdone(group, then, step, only_extra_left)) continue;
      walker->steps = step + 1;
      walker->descent->sum = then.sum;
      memcpy(walker->descent->position, then.position,
             group->objective->unknown_count * sizeof *then.position);
      end_walk(walker, false);
    }
  }
}

static Walker walker_new(const DescentGroup *group, Descent *descent, Arena *arena) {
  const double first_step = 0.2; /* in radians: short, to stay in the start's own valley */
  const double inside = 1e-6;    /* on a bound, the angle has no slope */
  size_t n = group->objective->unknown_count;
  Walker walker = {.descent = descent,
                   .region = region_new(n, first_step, arena),
                   .angles = arena_allocate(arena, n, sizeof(double)),
                   .scores = arena_allocate(arena, group->objective->point_count, sizeof(double))};
  for (size_t j = 0; j < n; j++)
    walker.angles[j] = asin(sqrt(fmin(fmax(descent->position[j], inside), 1 - inside)));
  mark_trail(group, &walker);
  return walker;
}

static bool descend_together(DescentGroup group, size_t first, Error *error) {
  size_t n = group.objective->unknown_count, m = group.objective->point_count;
  Arena arena = {0};
  group.angles = arena_allocate(&arena, n, sizeof(double));
  group.residuals = arena_allocate(&arena, m, sizeof(double));
  group.jacobian = arena_allocate(&arena, n * m, sizeof(double));
  group.walkers = arena_allocate(&arena, group.count, sizeof(Walker));
  for (size_t i = 0; i < group.count; i++)
    group.walkers[i] = walker_new(&group, &group.descents[first + i], &arena);
  bool ok = true;
  while (ok) {
    if (group.are_rivals) compare_rivals(&group);
    size_t active = 0;
    for (size_t i = 0; i < group.count; i++) active += group.walkers[i].need != NEEDS_NOTHING;
    if (active == 0) break;
    ok = solve_asked(&group, active, error);
  }
  for (size_t i = 0; i < group.count; i++) release(group.walkers[i].trail);
  arena_free(&arena);
  return ok;
}

size_t descents_at_once(const Objective *objective) {
  size_t n = objective->unknown_count;
  return GROUP_VALUES / ((2 + 2 * n) * (n + objective->point_count)) + 1;
}

static bool descend_in_groups(DescentGroup group, size_t count, Error *error) {
  size_t most = descents_at_once(group.objective);
  group.are_few = count * (1 + 2 * group.objective->unknown_count) <= SMALL_BATCH;
  for (size_t first = 0; first < count; first += most) {
    group.count = count - first < most ? count - first : most;
    if (!descend_together(group, first, error)) return false;
  }
  return true;
}

bool descend(Objective *objective, Descent *descents, size_t count, double tolerance,
             Error *error) {
  return descend_in_groups((DescentGroup){objective, descents, tolerance, .are_rivals = false},
                           count, error);
}

bool descend_as_rivals(Objective *objective, Descent *descents, size_t count, double tolerance,
                       Error *error) {
  return descend_in_groups((DescentGroup){objective, descents, tolerance, .are_rivals = true},
                           count, error);
}
