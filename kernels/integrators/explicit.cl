/* The explicit Runge-Kutta pair of orders 5 and 4 of Tsitouras (Computers and Mathematics with
 * Applications 62, 2011). Its last stage is the first of the next step. */
#pragma OPENCL FP_CONTRACT ON
#define STAGES 7
#define FIRST_FRESH_STAGE 1
#define K(stage, i) OWN(1 + (stage), i)

#define NUMBERS(a, b, c, d, e, f)                                                                  \
  { NUMBER(a), NUMBER(b), NUMBER(c), NUMBER(d), NUMBER(e), NUMBER(f) }
__constant scalar NODES[] = NUMBERS(0.161, 0.327, 0.9, 0.9800255409045097, 1.0, 1.0);
__constant scalar WEIGHTS[][6] = {
    NUMBERS(0.161, 0.0, 0.0, 0.0, 0.0, 0.0),
    NUMBERS(-0.008480655492356989, 0.335480655492357, 0.0, 0.0, 0.0, 0.0),
    NUMBERS(2.8971530571054935, -6.359448489975075, 4.3622954328695815, 0.0, 0.0, 0.0),
    NUMBERS(5.325864828439257, -11.748883564062828, 7.4955393428898365, -0.09249506636175525, 0.0,
            0.0),
    NUMBERS(5.86145544294642, -12.92096931784711, 8.159367898576159, -0.071584973281401,
            -0.028269050394068383, 0.0),
    NUMBERS(0.09646076681806523, 0.01, 0.4798896504144996, 1.379008574103742, -3.290069515436081,
            2.324710524099774)};
__constant scalar ERROR_WEIGHTS[] =
    NUMBERS(-0.00178001105222577714, -0.0008164344596567469, 0.007880878010261995,
            -0.1447110071732629, 0.5823571654525552, -0.45808210592918697);
#define LAST_ERROR_WEIGHT NUMBER(0.015151515151515152)

/* Moves a twentieth of the volume. Too long a guess only costs a rejected step. */
INLINE void guess_first_step(STEPPING) {
  real volume = ZERO, change = ZERO;
  FOR_OWN (i, 0, PARTICLE_SIZE) {
    volume += fabs(Y(i));
    change += fabs(STAGE_OUT[i]);
  }
  real guess = NUMBER(0.05) * team_sum(volume) / team_sum(change);
  guess = (guess > ZERO) & isfinite(guess) ? guess : (real)(NUMBER(1e-4) * LAST_TIME);
  c->next_step = c->next_step == ZERO ? guess : c->next_step;
}

/* The weighted sum of the first `count` stages. With `count` a constant, it is straight code, and
 * the stages can stay in registers. */
#define ADD_STAGE(k, weights, count, i)                                                            \
  if ((k) < (count)) slope += (weights)[k] * K(k, i)
#define SUM_STAGES(weights, count, i)                                                              \
  real slope = (weights)[0] * K(0, i);                                                             \
  ADD_STAGE(1, weights, count, i);                                                                 \
  ADD_STAGE(2, weights, count, i);                                                                 \
  ADD_STAGE(3, weights, count, i);                                                                 \
  ADD_STAGE(4, weights, count, i);                                                                 \
  ADD_STAGE(5, weights, count, i)
INLINE void combine_stages(STEPPING, const int stage) {
  FOR_OWN (i, 0, STATE_SIZE) {
    if (stage > 1) K(stage - 1, i) = STAGE_OUT[i];
    SUM_STAGES(WEIGHTS[stage - 1], stage, i);
    STAGE_IN[i] = Y(i) + c->step * slope;
  }
}

/* Sets STAGE_IN, and returns its time. `stale` says that stage 0 is evaluated for this step. */
INLINE real prepare_stage(STEPPING, const int stage, const int stale) {
  if (stage == 1 && stale) {
    guess_first_step(STEP_HERE);
    FOR_OWN (i, 0, STATE_SIZE) K(0, i) = STAGE_OUT[i];
  }
  if (stage == 1) choose_step(STEP_HERE);
  switch (stage) {
  case 0:
    FOR_OWN (i, 0, STATE_SIZE) STAGE_IN[i] = Y(i);
    return c->time;
  case 1: combine_stages(STEP_HERE, 1); break;
  case 2: combine_stages(STEP_HERE, 2); break;
  case 3: combine_stages(STEP_HERE, 3); break;
  case 4: combine_stages(STEP_HERE, 4); break;
  case 5: combine_stages(STEP_HERE, 5); break;
  default: combine_stages(STEP_HERE, 6); break;
  }
  return c->time + NODES[stage - 1] * c->step;
}

#define stage_step(c, stage) ZERO
#define has_stage(c, stage) ((stage) < STAGES)

INLINE mask finish_step(STEPPING) {
  const real fastest = FASTEST_RATE;
  FOR_OWN (i, 0, STATE_SIZE) {
    SUM_STAGES(ERROR_WEIGHTS, STAGES - 1, i);
    slope += LAST_ERROR_WEIGHT * STAGE_OUT[i];
    K(1, i) = STAGE_OUT[i];
    STAGE_OUT[i] = c->step * slope;
  }
  const mask accepted = judge_step(STEP_HERE, 5);
  FOR_OWN (i, 0, STATE_SIZE) K(0, i) = accepted ? K(1, i) : K(0, i);
  c->evaluations += c->status == RUNNING ? REAL(6.0) : ZERO;
  /* Stability, not accuracy, now limits the step. */
  hand_over_if_stiff(STEP_HERE, accepted & (fastest * c->step > ONE), fastest);
  return accepted;
}
