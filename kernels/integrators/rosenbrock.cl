/* For stiff instances: the Rosenbrock method of rodas.cl, with the exact Jacobian. Whatever sum the
 * rates conserve, each stage conserves too. */
#pragma OPENCL FP_CONTRACT ON
#define K(stage, i) OWN(2 + (stage), i)

/* What the earlier stages add to this one's rates. */
#define CARRIED(i) K(STAGES - 1, i)

/* A mean over the volume, or the fastest scalar's. It is 0 while a scalar is still far from its own
 * balance, and too slow for this step to show it. */
INLINE real relaxation_rate(STEPPING, const real shift) {
  real volume = ZERO, flow = ZERO, fastest = ZERO;
  FOR_OWN (i, 0, CONTROLLED_SIZE) {
    const real rate = fabs(FACTORS[DIAGONALS[i]] - shift);
    volume += i < PARTICLE_SIZE ? fabs(Y(i)) : ZERO;
    flow += i < PARTICLE_SIZE ? fabs(Y(i)) * rate : ZERO;
    fastest = larger(fastest, i < PARTICLE_SIZE ? ZERO : rate);
  }
  real lags = ZERO;
  FOR_OWN (i, PARTICLE_SIZE, CONTROLLED_SIZE) {
    const real rate = fabs(FACTORS[DIAGONALS[i]] - shift);
    const mask is_far = fabs(STAGE_OUT[i]) > RTOL * rate * PEAKS[i - PARTICLE_SIZE];
    lags = is_far & (rate > ZERO) & (rate * c->step < ONE) ? ONE : lags;
  }
  REDUCE(SYNC, 4, 2, flow, volume, fastest, lags); /* FACTORS changes next */
  return lags > ZERO ? ZERO : larger(fastest, flow / (volume + SMALLEST));
}

/* The rates at the step's start are in STAGE_OUT. */
INLINE void begin_step(STEPPING) {
  c->corners = CORNERS;
  jacobian(HERE, c->time);
  SYNC();
  begin_stiff_step(STEP_HERE);
  const real shift = ONE / (GAMMA * larger(c->step, (real)SMALLEST));
  assemble(HERE, shift);
  if (STEADY) c->relaxation = relaxation_rate(STEP_HERE, shift);
  factorise(HERE);
  FOR_OWN (i, 0, CONTROLLED_SIZE) CARRIED(i) = ZERO;
  FOR_OWN (i, CONTROLLED_SIZE, STATE_SIZE) K(0, i) = STAGE_OUT[i];
}

/* Leaves the stage's k in SOLUTION. */
INLINE void solve_stage(STEPPING, const int stage) {
  FOR_SHARE (i, UNKNOWN_COUNT - CONTROLLED_SIZE) RIGHT_SIDE[POSITIONS[CONTROLLED_SIZE + i]] = ZERO;
  FOR_OWN (i, 0, CONTROLLED_SIZE) {
    real side = STAGE_OUT[i] + CARRIED(i);
#ifdef TIME_SLOPES
    side += isfinite(TIME_SLOPES[i]) ? DRIFT[stage] * c->step * TIME_SLOPES[i] : ZERO;
#endif
    RIGHT_SIDE[POSITIONS[i]] = side;
  }
  SYNC();
  substitute(HERE);
}

INLINE real prepare_stage(STEPPING, const int stage, const int stale) {
  if (stage == 0) {
    FOR_OWN (i, 0, STATE_SIZE) STAGE_IN[i] = Y(i);
    return c->time;
  }
#ifdef SWITCHES
  watch_switches(STEP_HERE, stage == 1);
#endif
  if (stage == 1) begin_step(STEP_HERE);
  solve_stage(STEP_HERE, stage - 1);
  const real per_step = ONE / larger(c->step, (real)SMALLEST);
  FOR_OWN (i, 0, CONTROLLED_SIZE) {
    K(stage - 1, i) = SOLUTION[POSITIONS[i]];
    real change = ZERO, carried = ZERO;
    NO_UNROLL for (int k = 0; k < stage; k++) {
      change += REACH[stage - 1][k] * K(k, i);
      carried += CARRY[stage - 1][k] * K(k, i);
    }
    CHANGE(i) = change;
    CARRIED(i) = carried * per_step;
    STAGE_IN[i] = Y(i) + change;
  }
  return c->time + NODES[stage] * c->step;
}

#define stage_step(c, stage) ZERO
#if STEADY
/* Newton's method needs only the first k. */
#define has_stage(c, stage) ((stage) < 2 || ((stage) < STAGES && any_lane((c)->following != ZERO)))
#endif

/* In a stiff mode the last three stages are Newton's corrections. If the mode has ceased to be
 * stiff within the step, as when a weir runs dry, they are alike and far too small: the error is
 * then the sum of their series. Two may be alike by chance, so that counts only once a law has
 * turned a corner. */
INLINE real remaining_error(const real third_last, const real second_last, const real last,
                            const real state, const mask turned) {
  const real size = fabs(last), gap = fabs(second_last - last), near = NUMBER(0.1) * size;
  const mask persists =
      (fabs(third_last - second_last) < near) & (size > 4 * EPSILON * fabs(state));
  return (gap < near) & (turned | persists) ? size * (size / (gap + EPSILON * size)) : size;
}

INLINE mask finish_step(STEPPING) {
#ifdef SWITCHES
  /* Across a jump, the true error is up to 14 times the estimate. */
  watch_switches(STEP_HERE, false);
  const real caution = must_locate(STEP_HERE) ? REAL(16.0) : ONE;
#else
  const real caution = ONE;
#endif
  solve_stage(STEP_HERE, STAGES - 1);
  FOR_OWN (i, CONTROLLED_SIZE, STATE_SIZE)
    CHANGE(i) = NUMBER(0.5) * c->step * (K(0, i) + STAGE_OUT[i]);
  FOR_OWN (i, 0, CONTROLLED_SIZE) {
    const real last = SOLUTION[POSITIONS[i]];
    CHANGE(i) = is_iterating(c) ? K(0, i) : CHANGE(i) + last;
    STAGE_OUT[i] = caution * remaining_error(K(STAGES - 3, i), K(STAGES - 2, i), last, Y(i),
                                             CORNERS != c->corners);
  }
  c->evaluations += c->status == RUNNING ? (is_iterating(c) ? ONE : (real)STAGES) : ZERO;
  return judge_stiff_step(STEP_HERE);
}
