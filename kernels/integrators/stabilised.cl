/* For stiff instances whose Jacobian is too large to factorise: the Runge-Kutta-Chebyshev method of
 * Sommeijer, Shampine and Verwer (Journal of Computational and Applied Mathematics 88, 1998), of
 * order 2. With s evaluations of the rates it stays stable for s^2 / 3 times the fastest decay's
 * time. Stage 1 is a turn of the power method, which tracks that decay. */
#pragma OPENCL FP_CONTRACT ON
#define FIRST_SLOPE(i) OWN(2, i)
#define EARLIER_CHANGE(i) OWN(3, i)
/* Far more than is usual, so that a step removes three quarters of every fast mode. */
#define DAMPING NUMBER(10.0)
#define STABLE_SPAN NUMBER(0.34)
/* Rounding errors grow as the square of the degree. */
#define MOST_DEGREE (BITS == 64 ? 1000 : 40)
#define PROBE_SIZE sqrt((scalar)EPSILON)

INLINE real probe_unit(STEPPING, const int i) {
  return PROBE_SIZE * (i < PARTICLE_SIZE ? c->probe_volume : PEAKS[i - PARTICLE_SIZE]);
}

/* A little of an irregular pattern keeps every mode in the probe. */
INLINE void send_probe(STEPPING) {
  real volume = ZERO;
  FOR_OWN (i, 0, PARTICLE_SIZE) volume += fabs(Y(i));
  c->probe_volume = team_sum(volume);
  FOR_OWN (i, 0, STATE_SIZE) FIRST_SLOPE(i) = STAGE_OUT[i];
  FOR_OWN (i, 0, CONTROLLED_SIZE) {
    const scalar pattern = (scalar)((uint)i * (uint)(i + 7) * 2654435761U >> 24) - NUMBER(127.5);
    PROBE[i] = (c->steps > ZERO ? PROBE[i] : ZERO) + pattern * (NUMBER(1e-5) / CONTROLLED_SIZE);
    STAGE_IN[i] = Y(i) + probe_unit(STEP_HERE, i) * PROBE[i];
  }
}

INLINE void read_probe(STEPPING) {
  real sent = ZERO, returned = ZERO;
  FOR_OWN (i, 0, CONTROLLED_SIZE) {
    sent += fabs(PROBE[i]);
    PROBE[i] = (STAGE_OUT[i] - FIRST_SLOPE(i)) / probe_unit(STEP_HERE, i);
    PROBE[i] = isfinite(PROBE[i]) ? PROBE[i] : ZERO;
    returned += fabs(PROBE[i]);
  }
  TEAM_REDUCE(2, 2, sent, returned);
  FOR_OWN (i, 0, CONTROLLED_SIZE) PROBE[i] /= returned + SMALLEST;
  c->relaxation = larger(returned / sent, NUMBER(0.8) * c->relaxation);
}

/* Chebyshev's polynomial of the next degree at w0, with its first two derivatives. */
INLINE void raise_degree(Control *c) {
  const real value = 2 * c->w0 * c->value - c->earlier_value;
  const real slope = 2 * c->w0 * c->slope - c->earlier_slope + 2 * c->value;
  const real bend = 2 * c->w0 * c->bend - c->earlier_bend + 4 * c->slope;
  c->earlier_value = c->value;
  c->earlier_slope = c->slope;
  c->earlier_bend = c->bend;
  c->value = value;
  c->slope = slope;
  c->bend = bend;
}

INLINE void start_at_first_degree(Control *c) {
  c->value = c->w0;
  c->slope = c->earlier_value = ONE;
  c->bend = c->earlier_slope = c->earlier_bend = ZERO;
}

INLINE void begin_step(STEPPING) {
  read_probe(STEP_HERE);
  FOR_OWN (i, 0, STATE_SIZE) STAGE_OUT[i] = FIRST_SLOPE(i);
  const real radius = NUMBER(1.2) * c->relaxation + SMALLEST;
  c->next_step = smaller(c->next_step, NUMBER(0.3) * MOST_DEGREE * MOST_DEGREE / radius);
  begin_stiff_step(STEP_HERE);
  c->degree = smaller((real)MOST_DEGREE, ONE + floor(sqrt(ONE + c->step * radius / STABLE_SPAN)));
  c->w0 = ONE + DAMPING / (c->degree * c->degree);
  start_at_first_degree(c);
  NO_UNROLL for (int degree = 2; any_lane((real)degree <= c->degree); degree++) {
    raise_degree(c);
    c->w1 = (real)degree <= c->degree ? c->slope / c->bend : c->w1;
  }
  start_at_first_degree(c);
  c->weight = c->earlier_weight = ONE / (4 * c->w0 * c->w0);
  FOR_OWN (i, 0, STATE_SIZE) {
    EARLIER_CHANGE(i) = ZERO;
    CHANGE(i) = c->step * c->w1 * c->weight * FIRST_SLOPE(i);
  }
}

/* Lanes of a lower degree wait at their last state. */
INLINE void add_degree(STEPPING, const mask goes_on) {
  const real share = ONE - c->value * c->weight;
  raise_degree(c);
  const real weight = c->bend / (c->slope * c->slope);
  const real latest = 2 * c->w0 * weight / c->weight, earlier = -weight / c->earlier_weight;
  const real reach = 2 * c->w1 * weight / c->weight * c->step;
  c->earlier_weight = c->weight;
  c->weight = weight;
  FOR_OWN (i, 0, STATE_SIZE) {
    const real change = latest * CHANGE(i) + earlier * EARLIER_CHANGE(i) +
                        reach * (STAGE_OUT[i] - share * FIRST_SLOPE(i));
    EARLIER_CHANGE(i) = CHANGE(i);
    CHANGE(i) = goes_on ? change : CHANGE(i);
  }
}

/* From stage 2 on, stage s evaluates the state of degree s - 1. */
INLINE real prepare_stage(STEPPING, const int stage, const int stale) {
#ifdef SWITCHES
  if (stage == 1 || stage > 2) watch_switches(STEP_HERE, stage == 1);
#endif
  if (stage == 0)
    FOR_OWN (i, 0, STATE_SIZE) STAGE_IN[i] = Y(i);
  if (stage == 1) send_probe(STEP_HERE);
  if (stage < 2) return c->time;
  const real degree = (real)(stage - 1);
  if (stage == 2)
    begin_step(STEP_HERE);
  else
    add_degree(STEP_HERE, degree <= c->degree);
  FOR_OWN (i, 0, STATE_SIZE) STAGE_IN[i] = Y(i) + CHANGE(i);
  return c->time + c->step * (degree < c->degree ? c->w1 * c->weight * c->slope : ONE);
}

#define stage_step(c, stage) ZERO
#define has_stage(c, stage) ((stage) < 3 || ANY((real)((stage)-1) <= (c)->degree))

/* The errors of a method of order 2 add up to many times the tolerance, so it is held to less. */
INLINE mask finish_step(STEPPING) {
#ifdef SWITCHES
  watch_switches(STEP_HERE, false);
#endif
  const scalar caution = BITS == 64 ? 16 : 2;
  FOR_OWN (i, 0, STATE_SIZE)
    STAGE_OUT[i] = caution * (NUMBER(0.4) * c->step * (FIRST_SLOPE(i) + STAGE_OUT[i]) -
                              NUMBER(0.8) * CHANGE(i));
  c->evaluations += c->status == RUNNING ? c->degree + 2 : ZERO;
  return judge_stiff_step(STEP_HERE);
}
