/* What the integrators for stiff systems share. They leave a step's change in CHANGE, and its error
 * in STAGE_OUT. */
#pragma OPENCL FP_CONTRACT ON
/* The Control's `progress` since the last event. */
#define NOT_STARTED ZERO
#define STARTING ONE
#define UNDER_WAY REAL(2.0)

/* A very long step damps even what should grow, and its error is too small to show it. So at the
 * start and after an event, nothing may move by more than an eighth. The rates are in STAGE_OUT. */
INLINE void limit_first_step(STEPPING) {
  real volume = ZERO, change = ZERO, fastest = ZERO;
  FOR_OWN (i, 0, PARTICLE_SIZE) {
    volume += fabs(Y(i));
    change += fabs(STAGE_OUT[i]);
  }
  FOR_OWN (i, PARTICLE_SIZE, CONTROLLED_SIZE) {
    const real peak = PEAKS[i - PARTICLE_SIZE];
    fastest = larger(fastest, peak > ZERO ? fabs(STAGE_OUT[i]) / peak : ZERO);
  }
  TEAM_REDUCE(3, 2, volume, change, fastest);
  fastest = larger(fastest, volume > ZERO ? change / volume : ZERO);
  const real least = 64 * EPSILON * c->time + NUMBER(1e-20) * LAST_TIME;
  const real guess = (fastest > ZERO ? REAL(0.1) : REAL(1e-4)) * LAST_TIME;
  const real wanted = c->next_step > ZERO ? c->next_step : guess;
  const real limited = smaller(wanted, larger(least, NUMBER(0.125) / fastest));
  c->next_step = c->progress == NOT_STARTED ? limited : c->next_step;
  c->progress = larger(c->progress, STARTING);
}

INLINE void begin_stiff_step(STEPPING) {
  limit_first_step(STEP_HERE);
#if STEADY
  choose_settling_step(STEP_HERE);
#else
  choose_step(STEP_HERE);
#endif
}

INLINE mask judge_stiff_step(STEPPING) {
  FOR_OWN (i, 0, STATE_SIZE) STAGE_IN[i] = Y(i) + CHANGE(i);
#if STEADY
  const mask accepted = judge_settling_step(STEP_HERE);
#else
  const mask accepted = judge_step(STEP_HERE);
#endif
  /* What relaxes faster than the clock can follow is crossed in one long step. */
  const mask leaps = (c->status == (real)STATUS_STALLED) & (c->progress == STARTING);
  c->status = leaps ? RUNNING : c->status;
  c->next_step = leaps ? (real)(NUMBER(1e-4) * LAST_TIME) : c->next_step;
  c->progress = accepted | leaps ? UNDER_WAY : c->progress;
  c->progress =
      accepted & (c->step >= time_left(c)) & (NEXT_EVENT <= c->stop) ? NOT_STARTED : c->progress;
  return accepted;
}
