/* For stiff instances that can do without the whole Jacobian: Richardson extrapolation of the
 * Euler step that `rates` takes, which is implicit in breakage and flows. Row n of the tableau
 * crosses the step in n parts. Each part conserves volume, and so does any weighted mean of the
 * rows; nothing is ever clipped. */
#pragma OPENCL FP_CONTRACT ON
#define ROWS ORDER
/* That much of the error estimate is noise, which no shorter step would reduce. */
#define ROUNDING ((BITS == 64 ? 64 : 16) * EPSILON)
#define PARTS (ROWS * (ROWS + 1) / 2)
#define CHANGE(i) OWN(1, i)
#define ERROR(i) OWN(2, i)

INLINE int row_of(int stage) {
  int row = 1;
  while (stage >= row) stage -= row++;
  return row;
}

/* The weight of a row when rows `first` to ROWS are extrapolated to a step of zero. */
INLINE scalar row_weight(int row, int first) {
  int above = row >= first, below = 1;
  for (int other = first; other <= ROWS; other++)
    if (other != row) {
      above *= row;
      below *= row - other;
    }
  return (scalar)above / below;
}

INLINE void add_row(STEPPING, const int row) {
  const scalar weight = row_weight(row, 1), gap = weight - row_weight(row, 2);
  FOR_OWN (i, 0, STATE_SIZE) {
    const real change = STAGE_OUT[i] - Y(i);
    CHANGE(i) = (row > 1 ? CHANGE(i) : ZERO) + weight * change;
    ERROR(i) = (row > 1 ? ERROR(i) : ZERO) + gap * change;
  }
}

#ifdef SWITCHES
/* The parts cannot see a jump near either end of the step, so two more stages probe the ends. After
 * a crossing, the error is at least how far a probe's slope is from the step's. */
INLINE void add_probe(STEPPING) {
  FOR_OWN (i, 0, STATE_SIZE) {
    const real gap = CHANGE(i) - (scalar)(ROWS + 1) * (STAGE_OUT[i] - STAGE_IN[i]);
    ERROR(i) = larger(fabs(ERROR(i)), must_locate(STEP_HERE) ? fabs(gap) : ZERO);
  }
}

INLINE real prepare_probe(STEPPING, const int at_end) {
  if (at_end)
    add_probe(STEP_HERE);
  else
    add_row(STEP_HERE, ROWS);
  FOR_OWN (i, 0, STATE_SIZE) STAGE_IN[i] = at_end ? Y(i) + CHANGE(i) : Y(i);
  return at_end ? c->time + c->step : c->time;
}
#endif

INLINE real prepare_stage(STEPPING, const int stage, const int stale) {
  const int row = row_of(stage), part = stage - row * (row - 1) / 2;
#ifdef SWITCHES
  if (stage > 0) watch_switches(STEP_HERE, stage == 1);
  if (stage >= PARTS) return prepare_probe(STEP_HERE, part);
#endif
  if (stage == 0) {
    c->next_step = c->next_step == ZERO ? (real)(NUMBER(1e-4) * LAST_TIME) : c->next_step;
    choose_step(STEP_HERE);
  } else if (part == 0) {
    add_row(STEP_HERE, row - 1);
  }
  FOR_OWN (i, 0, STATE_SIZE) STAGE_IN[i] = either((mask) - (part > 0), STAGE_OUT[i], Y(i));
  /* Stiff classes follow the rates at once, so they must see the time at the part's end. */
  return c->time + c->step * ((scalar)(part + 1) / row);
}

#define stage_step(c, stage) ((c)->step / (scalar)row_of(stage))

INLINE mask finish_step(STEPPING) {
#ifdef SWITCHES
  watch_switches(STEP_HERE, false);
  add_probe(STEP_HERE);
#else
  add_row(STEP_HERE, ROWS);
#endif
  FOR_OWN (i, 0, STATE_SIZE) {
    STAGE_IN[i] = Y(i) + CHANGE(i);
    STAGE_OUT[i] = larger(fabs(ERROR(i)) - ROUNDING * fabs(Y(i)), ZERO);
  }
  c->evaluations += c->status == RUNNING ? (real)STAGES : ZERO;
  const mask accepted = judge_step(STEP_HERE);
  /* Some other term is stiff too. */
  hand_over(STEP_HERE, accepted & (c->steps > REAL(100.0)) & (c->time > 60 * c->step) &
                           leaves_many_steps(STEP_HERE, TOO_MANY_STEPS));
  return accepted;
}
