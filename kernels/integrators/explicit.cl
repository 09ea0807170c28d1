/* The explicit Runge-Kutta pair of orders 5 and 4 of Bogacki and Shampine (Computers and
 * Mathematics with Applications 32, 1996), which has two estimates of its error. Its last stage is
 * the first of the next step. */
#pragma OPENCL FP_CONTRACT ON
#define K(stage, i) OWN(1 + (stage), i)
/* Once the new state is formed, the stages' arrays hold these. */
#define EARLY_ERROR(i) K(1, i)
#define LATE_ERROR(i) K(2, i)
#define STATE_GAP(i) K(3, i)
#define END_SLOPE(i) K(4, i)

#define Q(above, below) (NUMBER(above##.0) / NUMBER(below##.0))
__constant scalar NODES[] = {Q(1, 6), Q(2, 9), Q(3, 7), Q(2, 3), Q(3, 4), 1, 1};
__constant scalar WEIGHTS[][7] = {
    {Q(1, 6)},
    {Q(2, 27), Q(4, 27)},
    {Q(183, 1372), -Q(162, 343), Q(1053, 1372)},
    {Q(68, 297), -Q(4, 11), Q(42, 143), Q(1960, 3861)},
    {Q(597, 22528), Q(81, 352), Q(63099, 585728), Q(58653, 366080), Q(4617, 20480)},
    {Q(174197, 959244), -Q(30942, 79937), Q(8152137, 19744439), Q(666106, 1039181),
     -Q(29421, 29068), Q(482048, 414219)},
    {Q(587, 8064), 0, Q(4440339, 15491840), Q(24353, 124800), Q(387, 44800), Q(2152, 5985),
     Q(7267, 94080)}};
__constant scalar EARLY_WEIGHTS[] = {-Q(3, 1280),   0,        Q(6561, 632320), -Q(343, 20800),
                                     Q(243, 12800), -Q(1, 95)};
__constant scalar LATE_WEIGHTS[] = {-Q(3817, 1959552),        0,
                                    Q(140181, 15491840),      -Q(4224731, 272937600),
                                    Q(8557, 403200),          -Q(57928, 4363065),
                                    -Q(23930231, 4366535040), Q(3293, 556956)};

/* Moves an eighth of the volume. Too long a guess only costs a rejected step. */
INLINE void guess_first_step(STEPPING) {
  real volume = ZERO, change = ZERO;
  FOR_OWN (i, 0, PARTICLE_SIZE) {
    volume += fabs(Y(i));
    change += fabs(STAGE_OUT[i]);
  }
  TEAM_REDUCE(2, 2, volume, change);
  real guess = NUMBER(0.125) * volume / change;
  guess = (guess > ZERO) & isfinite(guess) ? guess : (real)(NUMBER(1e-4) * LAST_TIME);
  c->next_step = c->next_step == ZERO ? guess : c->next_step;
}

/* The weighted sum of the first `count` stages. With `count` a constant, it is straight code, and
 * the stages can stay in registers. */
#define WEIGHTED(weights, count, k, i)                                                             \
  if ((k) < (count) && (weights)[k] != 0) sum += (weights)[k] * K(k, i)
#define SUM_STAGES(result, weights, count, i)                                                      \
  do {                                                                                             \
    real sum = (weights)[0] * K(0, i);                                                             \
    WEIGHTED(weights, count, 1, i);                                                                \
    WEIGHTED(weights, count, 2, i);                                                                \
    WEIGHTED(weights, count, 3, i);                                                                \
    WEIGHTED(weights, count, 4, i);                                                                \
    WEIGHTED(weights, count, 5, i);                                                                \
    (result) = sum;                                                                                \
  } while (0)

INLINE void combine_stages(STEPPING, const int stage) {
  FOR_OWN (i, 0, STATE_SIZE) {
    real slope;
    if (stage > 1) K(stage - 1, i) = STAGE_OUT[i];
    SUM_STAGES(slope, WEIGHTS[stage - 1], stage, i);
    STAGE_IN[i] = Y(i) + c->step * slope;
  }
}

INLINE void form_new_state(STEPPING) {
  FOR_OWN (i, 0, STATE_SIZE) {
    real slope, early, late;
    SUM_STAGES(slope, WEIGHTS[6], 6, i);
    SUM_STAGES(early, EARLY_WEIGHTS, 6, i);
    SUM_STAGES(late, LATE_WEIGHTS, 6, i);
    const real end_slope = STAGE_OUT[i],
               state = Y(i) + c->step * (slope + WEIGHTS[6][6] * end_slope);
    EARLY_ERROR(i) = early;
    LATE_ERROR(i) = late + LATE_WEIGHTS[6] * end_slope;
    STATE_GAP(i) = state - STAGE_IN[i];
    END_SLOPE(i) = end_slope;
    STAGE_IN[i] = state;
  }
}

/* Sets STAGE_IN, and returns its time. `stale` says that stage 0 is evaluated for this step. */
INLINE real prepare_stage(STEPPING, const int stage, const int stale) {
  if (stage == 1 && stale) {
    guess_first_step(STEP_HERE);
    FOR_OWN (i, 0, STATE_SIZE) K(0, i) = STAGE_OUT[i];
  }
#ifdef SWITCHES
  if (stage > 1 || (stage == 1 && stale)) watch_switches(STEP_HERE, stage == 1);
#endif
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
  case 6: combine_stages(STEP_HERE, 6); break;
  default: form_new_state(STEP_HERE); break;
  }
  return c->time + NODES[stage - 1] * c->step;
}

#define stage_step(c, stage) ZERO

/* Whether some mode decays within a step, while the solution as a whole is so nearly straight that
 * far longer steps could follow it. */
INLINE mask is_held_back(STEPPING) {
  real volume = ZERO, bend = ZERO, sharpest = ZERO, decay = ZERO;
  FOR_OWN (i, 0, CONTROLLED_SIZE) {
    const real turn = fabs(STAGE_OUT[i] - K(0, i));
    const real gap = fabs(STATE_GAP(i)) + 8 * EPSILON * fabs(Y(i)) + SMALLEST;
    decay = larger(decay, fabs(STAGE_OUT[i] - END_SLOPE(i)) * rough_reciprocal(gap));
    if (i < PARTICLE_SIZE) {
      volume += fabs(Y(i));
      bend += turn;
    } else {
      sharpest = larger(sharpest, turn / (PEAKS[i - PARTICLE_SIZE] + SMALLEST));
    }
  }
  TEAM_REDUCE(4, 2, bend, volume, sharpest, decay);
  sharpest = larger(sharpest, bend / (volume + SMALLEST));
  mask straight = c->step * sharpest < fmax(NUMBER(1e-4), 30 * RTOL);
#ifdef SWITCHES
  /* Sliding along a switch looks the same, and stiff steps are no cure for that. */
  straight &= c->chatter < NUMBER(0.05);
#endif
  const mask hopeless = (c->steps > REAL(1000.0)) & (LAST_TIME - c->time > MAX_STEPS * c->step);
  return (c->step * decay > ONE) & (straight | hopeless);
}

/* It looks at every seventh step, and must see the same twice. All teams count `rounds` alike. */
INLINE void watch_stiffness(STEPPING) {
  c->rounds = c->rounds < REAL(6.0) ? c->rounds + ONE : ZERO;
  if (any_lane(c->rounds != ZERO)) return;
  mask held =
      is_held_back(STEP_HERE) & leaves_many_steps(STEP_HERE, 300 + min(4 * STATE_SIZE, 2000));
#ifdef PULSES
  /* Steps that close in on a pulse are short for that reason. */
  held &= c->restraint < NUMBER(0.01);
#endif
  c->held_back = held ? c->held_back + ONE : ZERO;
}

/* Whether the run is hundreds of times as long as the bulk of the particles takes to change its
 * course. The bulk will then be stiff too, once it has settled. */
INLINE mask outlasts_its_pace(STEPPING) {
  real speed = ZERO, bend = ZERO;
  FOR_OWN (i, 0, PARTICLE_SIZE) {
    speed += fabs(END_SLOPE(i));
    bend += fabs(END_SLOPE(i) - K(0, i));
  }
  TEAM_REDUCE(2, 2, speed, bend);
  return bend * (LAST_TIME - c->time) > 300 * speed * c->step;
}

/* Where a class decays by z e-folds in the step, the true error is z^2 / 2 times the estimates: far
 * less in smooth classes, and more in stiff ones. The last two stages are both at the step's end,
 * so their difference gives z. */
INLINE mask finish_step(STEPPING) {
  const real fastest = FASTEST_RATE;
  const mask running = c->status == RUNNING;
  watch_stiffness(STEP_HERE);
#ifdef SWITCHES
  /* Across a jump, the true error is up to 900 times the estimates. */
  watch_switches(STEP_HERE, false);
  const real reach = (must_locate(STEP_HERE) ? REAL(512.0) : REAL(0.5)) * c->step;
#else
  const real reach = NUMBER(0.5) * c->step;
#endif
  FOR_OWN (i, 0, STATE_SIZE) {
    const real slope = STAGE_OUT[i], late = LATE_ERROR(i) + LATE_WEIGHTS[7] * slope;
    const real z =
        c->step * (slope - END_SLOPE(i)) * rough_reciprocal(fabs(STATE_GAP(i)) + SMALLEST);
    const real estimate = larger(NUMBER(0.5) * fabs(late), fabs(EARLY_ERROR(i)));
    STAGE_OUT[i] = reach * estimate * smaller(larger(ONE, z * z), REAL(32.0));
    END_SLOPE(i) = slope;
  }
  const mask accepted = judge_step(STEP_HERE);
  /* Stability, not accuracy, now limits the step. */
  const mask stiff = accepted & (fastest * c->step > ONE) & has_stiff_losses(STEP_HERE, fastest);
  if (ANY(stiff)) {
    const mask lasting = outlasts_its_pace(STEP_HERE);
    hand_over(STEP_HERE, stiff & lasting);
    hand_over_losses(STEP_HERE, stiff & !lasting);
  }
  FOR_OWN (i, 0, STATE_SIZE) K(0, i) = either(accepted, END_SLOPE(i), K(0, i));
#ifdef SWITCHES
  c->branch = accepted ? SWITCHES : c->branch;
#endif
  c->evaluations += (c->status == RUNNING) | stiff ? (real)(STAGES - 1) : ZERO;
  /* Steps shrink towards a blow-up by degrees. A sudden end is a rate too fast for the clock. */
  const mask stopped_short =
      !accepted & (c->status != RUNNING) & (c->last_step > NUMBER(1e4) * c->step);
  hand_over(STEP_HERE, running & (stopped_short | (c->held_back > ONE)));
  c->last_step = accepted ? c->step : c->last_step;
  return accepted;
}
