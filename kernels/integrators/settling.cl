/* The search for a steady state. It follows the process under the usual control of errors, so it
 * ends where the process does, even among several states or where the path decides. As the rates
 * die away the steps grow, and become Newton's method.
 *
 * If the path keeps coming back on itself, implicit Euler steps from its mean, many cycles long and
 * growing, find the state that it circles. A linear system has one answer, and starts with those.
 *
 * The path is watched in windows, each until the time doubles or about five cycles pass. */
#pragma OPENCL FP_CONTRACT ON
#define CHANGE(i) OWN(1, i)
#if STEADY
#define is_iterating(c) ((c)->iterations > ZERO)
/* Less than this share of the volume, or of a scalar's peak, is judged as if it were that much. */
#define FLOOR (BITS == 64 ? NUMBER(1e-6) : NUMBER(1e-2))
#define SMALL_CHANGE fmax(NUMBER(0.01) * RTOL, 1000 * EPSILON)
/* A drift this much slower than the process relaxes cannot be told from rounding. */
#define SLOWEST_DRIFT NUMBER(1e-12)
/* In 1/s. A saturated batch shows none, yet a rounding error in its solute keeps it creeping. */
#define LEAST_RELAXATION NUMBER(1e-2)
/* Laws of time must have had their say by the first, and nothing settles after the second. */
#define LATE NUMBER(1e12)
#define TOO_LATE NUMBER(1e25)
/* A swing below this is the solver's own. */
#define NOISE (30 * RTOL)
enum { MOST_FAILURES = 3, CAUTION = 3 };
#define MOST_ITERATIONS (REAL(80.0) + REAL(160.0) * c->failures)

INLINE void open_window(STEPPING, const mask opens, const real time) {
  FOR_OWN (i, 0, CONTROLLED_SIZE) {
    WINDOW_START[i] = either(opens, Y(i), WINDOW_START[i]);
    WINDOW_SUM[i] = opens ? ZERO : WINDOW_SUM[i];
  }
  c->window_time = opens ? time : c->window_time;
  c->path = opens ? ZERO : c->path;
  c->reach = opens ? ZERO : c->reach;
}

INLINE void choose_settling_step(STEPPING) {
  const mask first = c->steps == ZERO;
  open_window(STEP_HERE, first, ZERO);
  if (STARTS_ITERATING) {
    c->iterations = first ? ONE : c->iterations;
    c->pseudo_step = first ? REAL(1e6) : c->pseudo_step;
  }
  if (!FACTORISES) {
    /* Near rest, many short stabilised steps damp more than a long one of the same cost. */
    c->next_step = c->step > ZERO ? smaller(c->next_step, 2 * c->step) : c->next_step;
    c->next_step = c->stable_step > ZERO ? smaller(c->next_step, c->stable_step) : c->next_step;
  }
  c->stop = smaller(c->time + 4 * larger(c->next_step, LAST_TIME), NEXT_EVENT);
  choose_step(STEP_HERE);
  c->step = is_iterating(c) ? c->pseudo_step : c->step;
  c->following = ANY((c->status == RUNNING) & !is_iterating(c)) ? ONE : ZERO;
}

/* Of a step's change: the largest relative one, its length, and its end's distance from where the
 * window opened. Lengths are in units of the volume, and of each scalar's peak. */
INLINE void measure_change(STEPPING, real *largest, real *length, real *distance) {
  real volume = ZERO;
  FOR_OWN (i, 0, PARTICLE_SIZE) volume += larger(fabs(Y(i)), fabs(STAGE_IN[i]));
  volume = team_sum(volume) + FLOOR * c->largest_volume + SMALLEST;
  *largest = *length = *distance = ZERO;
  FOR_OWN (i, 0, CONTROLLED_SIZE) {
    const real unit =
        i < PARTICLE_SIZE ? volume : larger(PEAKS[i - PARTICLE_SIZE], fabs(STAGE_IN[i])) + SMALLEST;
    *largest = larger(*largest, fabs(CHANGE(i)) / (fabs(Y(i)) + FLOOR * unit + SMALLEST));
    *length += fabs(CHANGE(i)) / unit;
    *distance += fabs(STAGE_IN[i] - WINDOW_START[i]) / unit;
  }
  TEAM_REDUCE(3, 2, *length, *distance, *largest);
}

INLINE mask is_at_rest(STEPPING, const real change) {
  const real relaxations = c->step * (c->relaxation + LEAST_RELAXATION);
  return (change <= SMALL_CHANGE) & (change <= SLOWEST_DRIFT * relaxations) &
         (NEXT_EVENT > TOO_LATE) & (c->time >= USES_TIME * LATE);
}

/* The largest share of itself by which a step would take a scalar towards zero. */
INLINE real largest_fall(STEPPING) {
  real fall = ZERO;
  FOR_OWN (i, PARTICLE_SIZE, CONTROLLED_SIZE) {
    const real unit = larger(PEAKS[i - PARTICLE_SIZE], fabs(STAGE_IN[i])) + SMALLEST;
    fall = fabs(Y(i)) > FLOOR * unit ? larger(fall, -CHANGE(i) / Y(i)) : fall;
  }
  return team_largest(fall);
}

/* A damped Newton step, which leaps no scalar over zero, to a root that the process never sees.
 * Where it gets nowhere, the process is taken up again where it was left. The usual cause is a
 * corner of growth's limiter, which long steps cross to and fro; so later tries are cautious. */
INLINE void iterate(STEPPING, const mask iterates, const real change, const real length) {
  const mask finite = isfinite(length), fails = iterates & (c->iterations >= MOST_ITERATIONS);
  const mask cautious = (c->failures > ZERO) & (change > SMALL_CHANGE);
  const real excess = larger(2 * length, NUMBER(1.1) * largest_fall(STEP_HERE));
  const real damping =
      STARTS_ITERATING ? ONE : ONE / larger(cautious ? (real)CAUTION : ONE, excess);
  FOR_OWN (i, 0, CONTROLLED_SIZE)
    Y(i) = either(fails, WINDOW_START[i], iterates & finite ? Y(i) + damping * CHANGE(i) : Y(i));
  const mask falls = (change < c->last_change) | (c->iterations == ONE);
  real factor = falls ? (STARTS_ITERATING ? REAL(100.0) : REAL(4.0)) : REAL(0.5);
  factor = change <= SMALL_CHANGE ? REAL(100.0) : factor;
  factor = finite ? (cautious ? ONE : factor) : REAL(0.1);
  c->pseudo_step = smaller(c->pseudo_step * factor, (real)TOO_LATE);
  c->last_change = change;
  c->failures += fails ? ONE : ZERO;
  c->iterations = iterates & !fails ? c->iterations + ONE : ZERO;
}

INLINE void watch_path(STEPPING, const mask moved, const real length, const real distance) {
  FOR_OWN (i, 0, CONTROLLED_SIZE) WINDOW_SUM[i] += moved ? c->step * Y(i) : ZERO;
  c->path += moved ? length : ZERO;
  c->reach = moved ? larger(c->reach, distance) : c->reach;
  const real now = c->time + c->step, duration = now - c->window_time, speed = c->path / duration;
  /* A runaway also has a long path, in units that grow with it, but it never comes back. */
  const mask recurs = moved & (c->path > 12 * c->reach) & (distance < NUMBER(0.9) * c->reach);
  c->recurrences += recurs ? ONE : ZERO;
  const mask sustained = (speed > NUMBER(0.7) * c->speed) & (speed < NUMBER(1.15) * c->speed);
  const mask may_iterate = (NEXT_EVENT > TOO_LATE) & (MAY_ITERATE * ONE != ZERO);
  const mask begins = recurs & may_iterate & (sustained | (c->recurrences >= REAL(8.0)));
  c->speed = recurs ? speed : c->speed;
  /* Stabilised steps that are too long for some oscillating mode keep it alive at the tolerance. */
  if (!FACTORISES) c->stable_step = recurs & (c->reach < NOISE) ? c->step / 2 : c->stable_step;
  c->swing = begins ? c->reach : c->swing;
  FOR_OWN (i, 0, CONTROLLED_SIZE) CHANGE(i) = WINDOW_SUM[i] / duration;
  open_window(STEP_HERE, recurs | (moved & (duration > c->window_time)), now);
  FOR_OWN (i, 0, CONTROLLED_SIZE) Y(i) = either(begins, CHANGE(i), Y(i));
  c->iterations = begins ? ONE : c->iterations;
  const real shortening =
      c->failures > ONE ? (real)(CAUTION * CAUTION) : ONE + (CAUTION - 1) * c->failures;
  c->pseudo_step = begins ? duration / shortening : c->pseudo_step;
}

/* An instance at rest takes one last step, to the only output time. */
INLINE mask judge_settling_step(STEPPING) {
  real change, length, distance;
  measure_change(STEP_HERE, &change, &length, &distance);
  const mask iterates = (c->status == RUNNING) & is_iterating(c);
  const real next_step = c->next_step;
  c->status = iterates ? (real)STATUS_STIFF : c->status;
  const mask accepted = judge_step(STEP_HERE);
  c->status = iterates ? RUNNING : c->status;
  c->next_step = iterates ? next_step : c->next_step;
  /* A swing may have grown far beyond the state, which would then pass for zero too soon. */
  const mask gains = (c->recurrences > ZERO) & (change < NUMBER(0.1) * c->last_change);
  /* A step that a corner has cut short changes little, and shows nothing. */
  const mask is_long = c->step >= (FACTORISES ? NUMBER(1e-3) * c->time : ZERO);
  const mask rests =
      ((accepted & is_long) | (iterates & !gains & (c->iterations < MOST_ITERATIONS))) &
      isfinite(length) & is_at_rest(STEP_HERE, change);
  iterate(STEP_HERE, iterates, change, length);
  watch_path(STEP_HERE, accepted & !rests, length, distance);

  real size = c->largest_volume;
  FOR_OWN (i, PARTICLE_SIZE, CONTROLLED_SIZE) size = larger(size, fabs(Y(i)));
  size = team_largest(size);
  const mask restless =
      (c->recurrences > ZERO) | (NEXT_EVENT < TOO_LATE) | (c->time > NUMBER(0.01) * LATE);
  const mask gives_up = (c->time > TOO_LATE) | (c->failures >= (real)MOST_FAILURES) |
                        (size > pow((scalar)SMALLEST, NUMBER(-0.4))) |
                        (restless & (c->steps + ONE >= MAX_STEPS));
  c->status = (c->status == RUNNING) & gives_up & !rests ? (real)STATUS_UNSTEADY : c->status;
  REMARK(remarks, rests & iterates & (c->swing > NOISE), REMARK_OSCILLATES);
  c->stop = rests ? ONE * TIMES[0] : c->stop;
  c->step = rests ? c->stop : c->step;
  return accepted | rests;
}
#else
#define is_iterating(c) (ONE < ZERO)
#endif
