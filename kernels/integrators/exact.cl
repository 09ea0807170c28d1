/* For linear models: the exact solution, by uniformisation. With L no less than any class's rate of
 * loss, let z(k + 1) = z(k) + rates(z(k)) / L. The state after a time h is then the mean of z(k)
 * over a Poisson distribution of k with mean L h. Every term is positive and conserves volume, and
 * the series is cut where its tail is below the tolerance. */
#pragma OPENCL FP_CONTRACT ON
#define FIRST_FRESH_STAGE 0
#define SUM(i) OWN(1, i)
/* exp(-mean) must not underflow. */
#define LARGEST_MEAN (BITS == 64 ? NUMBER(200.0) : NUMBER(40.0))

#define MEAN c->series_mean
#define WEIGHT c->series_weight
#define TOTAL_WEIGHT c->series_total

INLINE void add_term(STEPPING) {
  const real step = c->step / MEAN;
  FOR_OWN (i, 0, STATE_SIZE) {
    STAGE_IN[i] = WEIGHT > ZERO ? STAGE_IN[i] + step * STAGE_OUT[i] : STAGE_IN[i];
    SUM(i) += WEIGHT * STAGE_IN[i];
  }
  TOTAL_WEIGHT += WEIGHT;
  c->evaluations += WEIGHT > ZERO ? ONE : ZERO;
}

INLINE real prepare_stage(STEPPING, const int stage, const int stale) {
  if (stage > 0) {
    add_term(STEP_HERE);
  } else {
    const real fastest = FASTEST_RATE, left = c->stop - c->time;
    c->status = (c->status == RUNNING) & !isfinite(fastest) ? (real)STATUS_NONFINITE : c->status;
    hand_over_if_stiff(STEP_HERE, c->status == RUNNING, fastest / NUMBER(4.0));
    const mask running = c->status == RUNNING;
    c->step = fastest * left > LARGEST_MEAN ? (c->time + LARGEST_MEAN / fastest) - c->time : left;
    c->step = running ? c->step : ZERO;
    MEAN = running ? larger(fastest * c->step, ONE) : ONE;
    TOTAL_WEIGHT = exp(-MEAN);
    WEIGHT = running ? TOTAL_WEIGHT : ZERO;
    FOR_OWN (i, 0, STATE_SIZE) {
      STAGE_IN[i] = Y(i);
      SUM(i) = TOTAL_WEIGHT * Y(i);
    }
  }
  /* The weight of the term that this stage makes; 0 once the whole tail is negligible. */
  const scalar term = stage + 1;
  const mask negligible = WEIGHT * MEAN < fmin(ATOL, RTOL / 100) * (term - MEAN);
  WEIGHT = negligible ? ZERO : WEIGHT * MEAN / term;
  return c->time;
}

#define stage_step(c, stage) ZERO
#define has_stage(c, stage) ((stage) == 0 || ANY(WEIGHT > ZERO))

INLINE mask finish_step(STEPPING) {
  real size = ZERO;
  const real scale = ONE / TOTAL_WEIGHT;
  const mask running = c->status == RUNNING;
  FOR_OWN (i, 0, STATE_SIZE) {
    Y(i) = running ? SUM(i) * scale : Y(i);
    size += fabs(Y(i));
  }
  const mask finite = isfinite(team_sum(size));
  c->status = running & !finite ? (real)STATUS_NONFINITE : c->status;
  return running & finite;
}
