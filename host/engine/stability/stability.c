#include "engine/stability/stability.h"

#include "base/attempt.h"
#include "base/limits.h"
#include "base/os.h"
#include "codegen/target.h"
#include "engine/host/routines.h"
#include "engine/stability/spectrum.h"
#include "model/lowering/process.h"
#include "model/system/jacobian.h"
#include "model/system/system.h"

#include <string.h>

/* Laws of time have reached their limits by then, and still give numbers. */
static const double LATE = 1e15;
/* A rate below this share of the fastest may be a zero that the state's error has moved. */
static const double DOUBTFUL = 1e-6;
/* A share of the way back to the start that is enough to be on that side of a corner. */
static const double JUST_BEFORE = 1e-12;
enum { MOST_CORRECTIONS = 8, FEW_CONSERVED = 8 };

struct Stability {
  const Problem *problem;
  size_t output; /* its place among the problem's */
  const Lapack *lapack;
  HostRoutines routines;
  DenseJacobian *jacobian; /* NULL if no value can be found */
  /* The same system without growth's limiter, if it has one. */
  System unlimited;
  DenseJacobian *unlimited_jacobian;
  Spectrum *spectrum;
  double *inputs;

  /* The unknowns are the elements of the state that some rate reads. */
  size_t count;
  size_t *places;                /* in the state */
  double *given, *steady;        /* as the solver found them, and corrected */
  double *start, *sizes, *steps; /* a size is that of the unknown's whole variable */
  double *whole, *matrix;        /* the Jacobian by rows, and that of the unknowns by columns */
  double *collected;             /* as long as the state */
  int *pivots;
  Eigenvalue *nearer, *farther;
  double work;
  Arena arena;
};

static const Expr *hidden_outputs(const System *system) {
  return system->outputs + system->output_count - system->hidden_count;
}

static void list_unknowns(Stability *s) {
  const System *system = &s->routines.system;
  s->inputs = arena_allocate(&s->arena, system->state_size + system->held_count, sizeof(double));
  s->places = arena_allocate(&s->arena, system->state_size, sizeof *s->places);
  for (size_t k = 0; k < system->hidden_count; k++) {
    Expr leaf = hidden_outputs(system)[k];
    Node node = expr_node(&system->graph, leaf);
    for (size_t i = 0; node.op == OP_STATE && i < expr_size(&system->graph, leaf); i++)
      s->places[s->count++] = (size_t)node.id + i;
  }
}

static void make_room(Stability *s) {
  const System *system = &s->routines.system;
  size_t n = s->count, all = system->controlled_size;
  double **const vectors[] = {&s->given, &s->steady, &s->start, &s->sizes, &s->steps};
  for (size_t i = 0; i < COUNT_OF(vectors); i++)
    *vectors[i] = arena_allocate(&s->arena, n, sizeof(double));
  s->whole = arena_allocate(&s->arena, all * all, sizeof(double));
  s->matrix = arena_allocate(&s->arena, n * n, sizeof(double));
  s->collected = arena_allocate(&s->arena, system->state_size, sizeof(double));
  s->pivots = arena_allocate(&s->arena, n, sizeof(int));
  s->nearer = arena_allocate(&s->arena, n, sizeof(Eigenvalue));
  s->farther = arena_allocate(&s->arena, n, sizeof(Eigenvalue));
  s->spectrum = spectrum_new(s->lapack, n, &s->arena);
}

static bool has_limiter(const Process *process) {
  for (size_t i = 0; i < process->compartment_count; i++)
    if (process->compartments[i].growth.body &&
        !process->grids[process->compartments[i].grid].high_order)
      return true;
  return false;
}

static bool prepare_unlimited(Stability *s, Error *error) {
  Problem problem = *s->problem;
  problem.without_limiter = true;
  if (!system_build(&s->unlimited, &problem, time_slack(false), NULL, error)) return false;
  s->unlimited_jacobian = dense_jacobian_open(&s->unlimited);
  return true;
}

typedef struct {
  Stability *stability;
  Notes *notes;
} StabilityOpening;

static bool prepare(void *data, Error *error) {
  Stability *s = ((StabilityOpening *)data)->stability;
  Notes *notes = ((StabilityOpening *)data)->notes;
  System *system = &s->routines.system;
  while (!output_is_stability(s->problem, s->output)) s->output++;
  if (!system_build(system, s->problem, time_slack(false), NULL, error)) return false;
  list_unknowns(s);
  Error excess;
  if (!limit_check(LIMIT_STABILITY, (double)system->controlled_size, &excess)) {
    notes_add(notes, NOTE_WARNING, "stability is left empty: %s", excess.message);
    return true;
  }
  s->lapack = lapack_load();
  if (!s->lapack) {
    notes_add(notes, NOTE_WARNING,
              "stability is left empty, since " OS_LAPACK_FILE
              " cannot be loaded. " OS_LAPACK_ADVICE);
    return true;
  }
  make_room(s);
  s->jacobian = dense_jacobian_open(system);
  routines_prepare(&s->routines, s->problem);
  return !has_limiter(s->problem->process) || prepare_unlimited(s, error);
}

Stability *stability_open(const Problem *problem, Notes *notes, Error *error) {
  Stability *stability = allocate(1, sizeof *stability);
  stability->problem = problem;
  if (attempt(prepare, &(StabilityOpening){stability, notes}, error)) return stability;
  stability_close(stability);
  return NULL;
}

void stability_close(Stability *stability) {
  if (!stability) return;
  dense_jacobian_close(stability->jacobian);
  dense_jacobian_close(stability->unlimited_jacobian);
  system_free(&stability->unlimited);
  routines_free(&stability->routines);
  arena_free(&stability->arena);
  release(stability);
}

double *stability_inputs(Stability *stability) { return stability->inputs; }

void stability_units(const Stability *stability, const int *exponents, double *units) {
  const System *system = &stability->routines.system;
  for (size_t k = system->output_count - system->hidden_count; k < system->output_count; k++)
    for (size_t i = 0; i < expr_size(&system->graph, system->outputs[k]); i++)
      *units++ = ldexp(1, exponents[k]);
}

static void load_instance(Stability *s, const double *parameters) {
  HostRoutines *routines = &s->routines;
  const System *system = &routines->system;
  for (size_t i = 0; i < s->problem->varied_count; i++) routines->parameters[i] = parameters[i];
  routines_run_list(routines, routines->per_instance[0]);
  routines_run(routines, HOST_START, 0, 0);
  routines_collect(routines, HOST_START, routines->state, routines->held);
  const double *input = s->inputs;
  for (size_t k = 0, first = 0; k < system->hidden_count; k++) {
    Expr leaf = hidden_outputs(system)[k];
    if (system->graph.nodes[leaf].op == OP_HELD) {
      routines->held[system->graph.nodes[leaf].id] = *input++;
      continue;
    }
    size_t end = first + expr_size(&system->graph, leaf);
    double size = 0;
    for (size_t i = first; i < end; i++) {
      s->given[i] = *input++;
      s->start[i] = routines->state[s->places[i]];
      size = fmax(size, fmax(fabs(s->given[i]), fabs(s->start[i])));
    }
    while (first < end) s->sizes[first++] = size;
  }
  routines_run_list(routines, routines->per_event[0]);
}

/* Finds the matrix at a state, moved by this share of the way back to the start. */
static bool linearise(Stability *s, DenseJacobian *jacobian, const double *state, double back) {
  HostRoutines *routines = &s->routines;
  size_t n = s->count, all = routines->system.controlled_size;
  for (size_t i = 0; i < n; i++)
    routines->state[s->places[i]] = state[i] + back * (s->start[i] - state[i]);
  routines->bindings.time = LATE;
  dense_jacobian_at(jacobian, &routines->bindings, s->whole);
  s->work += 2 * (double)all * routines->lists[HOST_RATES].work;
  bool is_finite = true;
  for (size_t j = 0; j < n; j++)
    for (size_t i = 0; i < n; i++) {
      s->matrix[j * n + i] = s->whole[s->places[i] * all + s->places[j]];
      is_finite = is_finite && isfinite(s->matrix[j * n + i]);
    }
  return is_finite;
}

/* Sets `steps` to a long implicit Euler step, which unlike Newton's keeps what is conserved.
 * Returns its relative size; NaN if there is none. */
static double find_correction(Stability *s) {
  size_t n = s->count;
  if (!linearise(s, s->jacobian, s->steady, 0)) return NAN;
  routines_run(&s->routines, HOST_RATES, LATE, 0);
  routines_collect(&s->routines, HOST_RATES, s->collected, NULL);
  double fastest = 0, largest = 0;
  for (size_t i = 0; i < n; i++) fastest = fmax(fastest, fabs(s->matrix[i * n + i]));
  for (size_t i = 0; i < n; i++) {
    s->matrix[i * n + i] -= DOUBTFUL * fastest;
    s->steps[i] = -s->collected[s->places[i]];
  }
  int size = (int)n, one = 1, info = 0;
  s->lapack->dgesv(&size, &one, s->matrix, &size, s->pivots, s->steps, &size, &info);
  s->work += pow((double)n, 3) / 3;
  for (size_t i = 0; i < n; i++) {
    if (info || !isfinite(s->steps[i])) return NAN;
    if (s->sizes[i] > 0) largest = fmax(largest, fabs(s->steps[i]) / s->sizes[i]);
  }
  return largest;
}

static size_t count_still(Stability *s, double back) {
  size_t n = s->count, still = 0;
  linearise(s, s->jacobian, s->given, back);
  for (size_t i = 0; i < n; i++) {
    size_t j = 0;
    while (j < n && s->matrix[j * n + i] == 0) j++;
    still += j == n;
  }
  return still;
}

/* Where a law cuts off, as growth does at saturation, the solver may end just past the corner. The
 * slopes that count are on the side that it came from. */
static void undo_overshoot(Stability *s) {
  const double backs[] = {1e-9, 1e-7, 1e-5, 1e-3};
  size_t still = count_still(s, 0);
  for (size_t k = 0; still && k < COUNT_OF(backs); k++) {
    if (count_still(s, backs[k]) >= still) continue;
    for (size_t i = 0; i < s->count; i++) s->given[i] += backs[k] * (s->start[i] - s->given[i]);
    return;
  }
}

/* Takes the state from the solver's precision to double's. Returns false if it is still creeping,
 * as it does towards a state where the rates have no slope. */
static bool correct_state(Stability *s) {
  const double settled = 1e-8, elsewhere = 1e-2, short_of_corners = 0.99;
  memcpy(s->steady, s->given, s->count * sizeof *s->steady);
  for (int round = 0; round < MOST_CORRECTIONS; round++) {
    double size = find_correction(s);
    if (!(size < elsewhere)) return round == 0;
    for (size_t i = 0; i < s->count; i++)
      s->steady[i] += (size < settled ? 1 : short_of_corners) * s->steps[i];
    if (size < settled) return true;
  }
  return false;
}

static bool find_spectrum(Stability *s, DenseJacobian *jacobian, const double *state, double back,
                          Eigenvalue *values) {
  s->work += 16 * pow((double)s->count, 3);
  return linearise(s, jacobian, state, back) &&
         spectrum_find(s->spectrum, s->matrix, back > JUST_BEFORE ? s->count : FEW_CONSERVED,
                       values);
}

/* The eigenvalue that decides, and how far back towards the start it was found. */
typedef struct {
  Eigenvalue value;
  double back;
} LeadingMode;

static const LeadingMode NO_MODE = {{NAN, NAN, NAN}, 0};

/* Among the eigenvalues that are not 0; itself 0 if there are none. */
static Eigenvalue rightmost(const Eigenvalue *values, size_t count) {
  Eigenvalue best = {0};
  for (size_t i = 0; i < count; i++)
    if (values[i].modulus > 0 && (best.modulus == 0 || values[i].real > best.real))
      best = values[i];
  return best;
}

/* A process that stops where it happens to be, as a batch crystalliser does at saturation, has
 * eigenvalues that are zero only at the very end. They shrink as the state comes nearer. */
static LeadingMode without_vanishing(Stability *s, DenseJacobian *jacobian, bool is_settled,
                                     LeadingMode plain) {
  const double near = 1e-9, far = 1e-7, shrinking = 10;
  size_t n = s->count, vanishing = 0;
  if (!find_spectrum(s, jacobian, s->steady, near, s->nearer) ||
      !find_spectrum(s, jacobian, is_settled ? s->steady : s->given, far, s->farther))
    return plain;
  bool any_shrinks = false;
  for (; vanishing < n; vanishing++) {
    bool shrinks = s->farther[vanishing].modulus > shrinking * s->nearer[vanishing].modulus;
    if (!shrinks && s->nearer[vanishing].modulus > 0) break;
    any_shrinks = any_shrinks || shrinks;
  }
  if (!any_shrinks && plain.value.modulus > 0) return plain;
  Eigenvalue rest = rightmost(s->nearer + vanishing, n - vanishing);
  /* A state that is only crept up to has a true eigenvalue of 0. */
  if (any_shrinks && !is_settled && rest.real < 0) rest = (Eigenvalue){0};
  return (LeadingMode){rest, near};
}

static LeadingMode leading_mode(Stability *s, DenseJacobian *jacobian, bool is_settled) {
  if (!find_spectrum(s, jacobian, s->steady, JUST_BEFORE, s->nearer))
    return without_vanishing(s, jacobian, is_settled, NO_MODE);
  LeadingMode plain = {rightmost(s->nearer, s->count), JUST_BEFORE};
  if (is_settled && plain.value.modulus > DOUBTFUL * s->nearer[s->count - 1].modulus) return plain;
  return without_vanishing(s, jacobian, is_settled, plain);
}

/* Where the limiter clips, in tails and at fronts, it has modes of its own, and some of them grow.
 * So the mode is chosen without it, and then looked up among the true Jacobian's. */
static Eigenvalue leading_despite_limiter(Stability *s, bool is_settled) {
  const double same_mode = 0.2;
  LeadingMode mode = leading_mode(s, s->unlimited_jacobian, is_settled);
  Eigenvalue nearest = mode.value;
  if (!(nearest.modulus > 0) || !find_spectrum(s, s->jacobian, s->steady, mode.back, s->nearer))
    return nearest;
  double least = same_mode * mode.value.modulus;
  for (const Eigenvalue *value = s->nearer; value < s->nearer + s->count; value++) {
    double gap = hypot(value->real - mode.value.real, value->imaginary - mode.value.imaginary);
    if (gap >= least) continue;
    least = gap;
    nearest = *value;
  }
  return nearest;
}

static double find_stability(Stability *s) {
  if (s->count == 0) return 0;
  undo_overshoot(s);
  bool is_settled = correct_state(s);
  Eigenvalue leading = s->unlimited_jacobian ? leading_despite_limiter(s, is_settled)
                                             : leading_mode(s, s->jacobian, is_settled).value;
  /* An oscillation that neither grows nor dies is given no sign by rounding. */
  return fabs(leading.real) < 1e-10 * leading.modulus ? 0 : leading.real;
}

double stability_fill(Stability *s, const Batch *instance) {
  double *output = &instance->outputs[s->output], before = s->work + s->routines.work;
  *output = NAN;
  if (!s->jacobian || *instance->status != STATUS_OK) return 0;
  load_instance(s, instance->values);
  *output = find_stability(s);
  if (*output > 0 && instance->remarks) *instance->remarks |= REMARK_UNSTABLE;
  return s->work + s->routines.work - before;
}
