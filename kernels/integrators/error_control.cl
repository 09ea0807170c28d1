/* Step-size control for the integrators that estimate their error. On entry to `judge_step`,
 * STAGE_IN holds the proposed state and STAGE_OUT its error. */
#pragma OPENCL FP_CONTRACT ON
/* In units of a class's tolerance. The mean square lets one class be out by 8. */
#define CLEARLY_NEGATIVE NUMBER(30.0)

/* The share of its change by which a quantity may be out, as an error of timing. Only an instant
 * may be wholly wrong: a process can be far faster than the run is long. */
INLINE real timing_allowance(STEPPING) {
  const real time = smaller((real)(ATOL * LAST_TIME), 10 * RTOL * c->step + instant(STEP_HERE));
  return smaller(ONE, time / larger(c->step, (real)SMALLEST));
}

/* The sum of squares of the error in some classes, in units of the tolerance. Their volume counts
 * as at least `least_volume`, and an error of `negligible` always passes. */
INLINE real measure_classes(STEPPING, const int first, const int end, const real least_volume,
                            const scalar negligible, real *volume) {
  real before = ZERO, after = ZERO;
  FOR_OWN (i, first, end) {
    before += fabs(Y(i));
    after += fabs(STAGE_IN[i]);
  }
#ifdef NUMBER_WEIGHTS
  real count = ZERO;
  FOR_OWN (i, first, end) count += NUMBER_WEIGHTS[i] * larger(fabs(STAGE_IN[i]), fabs(Y(i)));
  TEAM_REDUCE(3, 3, before, after, count);
#else
  TEAM_REDUCE(2, 2, before, after);
#endif
  *volume = after;
  const real least = ATOL * larger(larger(before, after), least_volume) +
                     timing_allowance(STEP_HERE) * fabs(after - before) + negligible;
#ifdef NUMBER_WEIGHTS
  /* Where the number of particles matters, no class may be out by more than its share of that. */
  count *= larger(NUMBER(0.1) * RTOL * ONE, least / (after + SMALLEST));
#define LEAST(i) smaller(least, count *VOLUME_WEIGHTS[i] + negligible)
#else
#define LEAST(i) least
#endif
  real squares = ZERO, fall = ZERO;
  FOR_OWN (i, first, end) {
    const real allowed = LEAST(i) + RTOL * larger(fabs(STAGE_IN[i]), fabs(Y(i)));
    const real per_allowed = rough_reciprocal(allowed), ratio = STAGE_OUT[i] * per_allowed;
    squares += ratio * ratio;
    /* What is below zero already may sink further, so that steps do not shrink for ever where the
     * equations themselves go negative. */
    if (KEEPS_SIGN) fall = smaller(fall, (STAGE_IN[i] - 4 * smaller(Y(i), ZERO)) * per_allowed);
  }
  /* A plain mean would let the many empty classes of a large grid hide the error of the rest. */
  squares *= NUMBER(1.0) / clamp(PARTICLE_SIZE, 1, 64);
  squares += fall < -CLEARLY_NEGATIVE ? fall * fall : ZERO;
  return (c->step <= instant(STEP_HERE)) & (before == ZERO) ? ZERO * squares : squares;
}

/* The mean square of the error, in units of the tolerance. */
INLINE real measure_error(STEPPING, real *volume) {
  const real residue = ATOL * c->largest_volume;
  const mask may_start = c->step <= instant(STEP_HERE);
  *volume = ZERO;
#ifdef REGROWTH_MATTERS
  real squares = prepare_dips(STEP_HERE);
#else
  real squares = ZERO;
#endif
#ifdef POPULATION_ENDS
  FOR_POPULATIONS(k) {
    const real peak = POPULATION_PEAK(k);
    real contents = ZERO;
    const real part = measure_classes(STEP_HERE, POPULATION_START(k), POPULATION_START(k + 1),
                                      peak >= residue ? ZERO : residue, LEAST_TOLERANCE, &contents);
    const real share = has_dipped(contents, peak) & !may_start ? (real)SHARE_IN_DIP : ONE;
    squares += part / (share * share);
    *volume += contents;
  }
#else
  squares += measure_classes(STEP_HERE, 0, PARTICLE_SIZE, residue, SMALLEST, volume);
#endif
  const real timing = timing_allowance(STEP_HERE);
  FOR_OWN (i, PARTICLE_SIZE, CONTROLLED_SIZE) {
    const real relative =
        RTOL * larger(fabs(STAGE_IN[i]), fabs(Y(i))) + timing * fabs(STAGE_IN[i] - Y(i));
    real allowed = ATOL * PEAKS[i - PARTICLE_SIZE] + SMALLEST + relative;
#ifdef REGROWING_STATES
    allowed = allowed_in_dip(STEP_HERE, i, allowed, may_start ? relative : SHARE_IN_DIP * relative);
#endif
    const real ratio = (may_start & (Y(i) == ZERO) ? ZERO * STAGE_OUT[i] : STAGE_OUT[i]) / allowed;
    squares += ratio * ratio;
  }
  return team_sum(squares);
}

/* Takes the step where its error allows, and sizes the next. The error estimate is of order
 * ORDER in the step. */
INLINE mask judge_step(STEPPING) {
  real volume;
#ifdef SWITCHES
  excuse_timing(STEP_HERE);
#endif
  real squares = measure_error(STEP_HERE, &volume);
#ifdef PULSES
  const mask hides = may_hide_pulse(STEP_HERE, squares);
#else
  const mask hides = (mask)0;
#endif
#ifdef SWITCHES
  squares += crossing_penalty(STEP_HERE);
#endif
  const mask running = c->status == RUNNING, finite = isfinite(squares + volume);
  const mask accepted = running & finite & (squares <= ONE) & !hides;
#ifdef SWITCHES
  count_crossing(STEP_HERE, accepted);
#endif
#ifdef REGROWTH_MATTERS
  follow_dips(STEP_HERE, accepted);
#endif
  FOR_OWN (i, 0, STATE_SIZE) Y(i) = either(accepted, STAGE_IN[i], Y(i));
  FOR_OWN (i, PARTICLE_SIZE, CONTROLLED_SIZE) {
    PEAKS[i - PARTICLE_SIZE] = larger(PEAKS[i - PARTICLE_SIZE], fabs(Y(i)));
  }
  c->largest_volume = accepted ? larger(c->largest_volume, volume) : c->largest_volume;

  real factor = NUMBER(0.9) * exp(log(squares + NUMBER(1e-20)) * (NUMBER(-0.5) / ORDER));
  factor = finite ? smaller(larger(factor, REAL(0.1)), REAL(6.0)) : REAL(0.1);
#ifdef PULSES
  factor = restrain_growth(STEP_HERE, factor, hides);
#endif
  /* A step that was cut short by a stop says little about the next one. */
  const mask cut_short = accepted & (c->step < c->next_step) & (c->step >= time_left(c));
  c->next_step = cut_short ? larger(c->step * factor, c->next_step) : c->step * factor;

  const real least_step = EPSILON * c->time + NUMBER(1e-30) * LAST_TIME;
  const mask stuck = running & !accepted & (c->next_step <= least_step);
  c->status = stuck ? (finite ? (real)STATUS_STALLED : (real)STATUS_NONFINITE) : c->status;
  return accepted;
}

/* Two equal steps to a stop are more accurate than a full one and a scrap. */
INLINE void choose_step(STEPPING) {
  const real left = time_left(c), wanted = smaller(c->next_step, (real)MAX_STEP);
  real step = left < NUMBER(2.0) * wanted ? NUMBER(0.5) * left : wanted;
  step = larger((c->time + step) - c->time, EPSILON * c->time);
  c->step = c->status == RUNNING ? (left <= NUMBER(1.05) * wanted ? left : step) : ZERO;
}
