/* For linear models: the exact solution, as a series of Chebyshev polynomials in the matrix.
 *
 * With y' = f(y) = A y + b, and L about the fastest rate in A, let D(0) = 0, D(1) = 2 f(y) / L and
 *
 *     D(k + 1) = 2 D(k) - D(k - 1) + 4 f(y + D(k)) / L.
 *
 * The state after a time t is y plus the sum of 2 exp(-a) I_k(a) D(k), with a = L t / 2 and I_k the
 * modified Bessel functions. It takes about the square root of L t terms, each of which conserves
 * volume. They do not depend on t, so one series serves every output time within its reach.
 *
 * Rates may share one factor that depends on time, the pace. Its integral then stands for t.
 *
 * In the Control, `series_left` is what is left to the stop, and `series_age` what lies behind the
 * series' start. `series_rate` is its L, or 0 if it must start anew. `series_terms` counts the
 * terms at hand, and `series_size` is their size. */
#pragma OPENCL FP_CONTRACT ON
#define prepare_stage(...) ZERO
#define stage_step(c, stage) ZERO
#define forget_own_arrays(c) ((c)->series_terms = ZERO)
#define WORK_PER_STEP 16
/* A step is long, so each of its parts starts anew. */
#define HERE_AT_END(count) HERE
#define STEP_ANEW HERE_ANEW((int)c->steps), own, c

#define MOST_TERMS (OWN_ARRAYS - 1)
#define WEIGHT_COUNT (MOST_TERMS + 6)
/* A wide team has them in its work arrays, where its first member finds them for all. */
#if TEAM > 1
#define WEIGHT(k) SERIES_WEIGHTS[k]
#else
#define WEIGHT(k) weights[k]
#endif
#define TERM(k, i) OWN(k, i)
#define SERIES_TOLERANCE fmin(fmin(NUMBER(0.1) * RTOL, 10 * ATOL), NUMBER(1e-4))

#if HAS_PACE
__constant scalar PACE_NODES[] = {NUMBER(-1.0),
                                  NUMBER(-0.816496580927726),
                                  NUMBER(-0.447213595499958),
                                  0,
                                  NUMBER(0.447213595499958),
                                  NUMBER(0.816496580927726),
                                  NUMBER(1.0)};
__constant scalar FINE_WEIGHTS[] = {77, 432, 625, 672, 625, 432, 77};
__constant scalar COARSE_WEIGHTS[] = {1, 0, 5, 0, 5, 0, 1};

/* The integral of the pace up to the stop, by Gander and Gautschi's Lobatto-Kronrod pair (BIT 40,
 * 2000). Not a number if the pace is negative somewhere, or too rough. */
INLINE real paced_interval(STEPPING, const mask wanted) {
  real from = wanted ? c->time : c->stop, width = smaller(c->stop - from, (real)MAX_STEP),
       sum = ZERO;
  for (int panel = 0; panel < 2000 && any_lane(from < c->stop); panel++) {
    const real to = smaller(from + width, c->stop), radius = NUMBER(0.5) * (to - from);
    real value = ZERO, rough = ZERO;
    NO_UNROLL for (int k = 0; k < 7; k++) {
      real pace;
      find_pace(HERE, from + radius * (1 + PACE_NODES[k]), &pace);
      pace = pace < ZERO ? (real)NAN : pace;
      value += FINE_WEIGHTS[k] * pace;
      rough += COARSE_WEIGHTS[k] * pace;
    }
    value *= radius * NUMBER(6.802721088435374e-4);
    rough *= radius * NUMBER(0.16666666666666667);
    const real allowed = fmax(SERIES_TOLERANCE, 8 * EPSILON) * (sum + value);
    mask moves = (from < c->stop) & !(fabs(value - rough) > allowed);
#ifdef PULSES
    real course;
    find_course(HERE, from, to - from, &course);
    watch_clock(HERE, from < c->stop, course, from, to - from);
    moves &=
        (course != (real)COURSE_HIDDEN) | (to - from <= instant(STEP_HERE) + 16 * EPSILON * from);
#endif
    sum = moves ? sum + value : sum;
    from = moves ? to : from;
    width = moves ? smaller(NUMBER(2.0) * width, (real)MAX_STEP) : NUMBER(0.5) * radius;
  }
  sum = c->stop > c->time ? sum * (time_left(c) / (c->stop - c->time)) : sum;
  return from < c->stop ? (real)NAN : sum;
}
#else
#define paced_interval(...) time_left(c)
#endif

/* Where a new interval begins, measures it. What does not suit a series goes to an integrator
 * for stiff systems. */
INLINE void begin_interval(STEPPING) {
  const mask begins = (c->status == RUNNING) & (c->series_left == ZERO);
  const real length = paced_interval(STEP_HERE, begins);
  c->series_left = begins ? length : c->series_left;
  c->status = begins & !isfinite(SERIES_RATE) ? (real)STATUS_NONFINITE : c->status;
  hand_over(STEP_HERE, begins & (!isfinite(length) | (REGROWS != ZERO)));
  const real fastest = FASTEST_RATE * length / (NUMBER(3.0) * (c->stop - c->time));
  hand_over_losses(STEP_HERE,
                   begins & (c->status == RUNNING) & has_stiff_losses(STEP_HERE, fastest));
}

/* Returns how far this step goes, and starts a new series where the old one does not reach. */
INLINE real choose_stride(STEPPING) {
  const mask running = c->status == RUNNING;
  const scalar most = MOST_TERMS - 2,
               largest_a = most * most / (-NUMBER(2.1) * log(SERIES_TOLERANCE));
  real reach = 2 * largest_a / larger(SERIES_RATE, (real)SMALLEST);
  reach = c->next_step > ZERO ? smaller(reach, c->next_step) : reach;
  const real stride = c->series_left / larger(ceil(c->series_left / reach), ONE);
  const real age = c->series_age + stride;
  const mask restarts =
      running & ((c->series_rate == ZERO) | (age > reach) | (c->series_rate * age > 2 * largest_a));
  c->series_age = restarts ? ZERO : c->series_age;
  c->series_rate =
      restarts ? larger(SERIES_RATE, ONE / larger(stride, (real)SMALLEST)) : c->series_rate;
  /* The other lanes' terms are made again too, and come out the same. */
  c->series_terms = ANY(restarts) ? ZERO : c->series_terms;
  FOR_OWN (i, 0, CONTROLLED_SIZE) SERIES_START[i] = either(restarts, Y(i), SERIES_START[i]);
  return running ? stride : ZERO;
}

/* Sets WEIGHT(k) to 2 exp(-a) I_k(a), by Miller's recurrence. The weights times k^2 sum to a. */
INLINE void find_weights(CONTEXT, const real a, real *weights) {
  const real square = NUMBER(0.25) * a * a;
  real value = ONE, above = ONE;
  ROLLED_IN_TEAMS for (int k = WEIGHT_COUNT - 1; k > 0; k--) {
    WEIGHT(k) = value;
    const real below = value + square * (NUMBER(1.0) / (k * (k + 1))) * above;
    above = value;
    value = below;
  }
  real power = ONE, moment = ZERO;
  ROLLED_IN_TEAMS for (int k = 1; k < WEIGHT_COUNT; k++) {
    WEIGHT(k) *= power;
    moment += (scalar)(k * k) * WEIGHT(k);
    power *= a * (NUMBER(0.5) / (k + 1));
  }
  const real scale = a / moment;
  ROLLED_IN_TEAMS for (int k = 1; k < WEIGHT_COUNT; k++) WEIGHT(k) *= scale;
}

/* Cuts the series where its tail times `size` is small, and returns the number of terms. The last
 * takes the tail's weight, as if terms grew like k^2: so a constant source stays exact. */
INLINE real cut_series(CONTEXT, const real size, real *weights, real *tail) {
  real count = (real)MOST_TERMS, beyond = ZERO, spread = ZERO, moment = ZERO, last_weight = ZERO;
  *tail = ZERO;
  ROLLED_IN_TEAMS for (int k = WEIGHT_COUNT - 1; k >= 3; k--) {
    spread += beyond;
    moment += (scalar)(k * k) * WEIGHT(k);
    const mask enough = (size * spread <= NUMBER(0.5)) | ((real)k >= (real)MOST_TERMS);
    count = enough ? (real)k : count;
    *tail = enough ? spread : *tail;
    last_weight = enough ? moment : last_weight;
    beyond += WEIGHT(k);
  }
  last_weight /= count * count;
  ROLLED_IN_TEAMS for (int k = 3; k <= MOST_TERMS; k++) WEIGHT(k) = (real)k < count    ? WEIGHT(k)
                                                                    : (real)k == count ? last_weight
                                                                                       : ZERO;
  return count;
}

INLINE void add_terms(STEPPING, const int count) {
  int known = (int)lane_of(c->series_terms, 0);
  const real scale = NUMBER(4.0) / c->series_rate;
  FOR_OWN (i, 0, CONTROLLED_SIZE) STAGE_IN[i] = SERIES_START[i] + (known ? TERM(known, i) : ZERO);
  NO_UNROLL for (; ANY((real)known < (real)count); known++) {
    rates(HERE_ANEW(known), c->time, ZERO);
    WORK_SYNC();
    FOR_OWN (i, 0, CONTROLLED_SIZE) {
      const real last = known ? TERM(known, i) : ZERO,
                 before = known > 1 ? TERM(known - 1, i) : ZERO;
      const real term = (known ? scale : NUMBER(0.5) * scale) * STAGE_OUT[i] + (2 * last - before);
      TERM(known + 1, i) = term;
      STAGE_IN[i] = SERIES_START[i] + term;
    }
  }
  c->series_terms = (real)known;
}

/* Leaves the new state in STAGE_IN, and in STAGE_OUT how far the last two terms stray from growing
 * like k^2. The lanes have from `fewest` to `most` terms. */
INLINE void sum_series(STEPPING, const real *weights, const real count, int fewest, int most) {
  const real growth = count * count / ((count - 1) * (count - 1));
  const real earlier_growth = (count - 1) * (count - 1) / ((count - 2) * (count - 2));
  FOR_OWN (i, 0, CONTROLLED_SIZE) {
    real sum = ZERO, last = ZERO, before = ZERO, earlier = ZERO;
    int k = 1;
    ROLLED_IN_TEAMS for (; k < fewest - 2; k++) sum += WEIGHT(k) * TERM(k, i);
    NO_UNROLL for (; k <= most; k++) {
      const mask counts = (real)k <= count;
      earlier = counts ? before : earlier;
      before = counts ? last : before;
      last = counts ? TERM(k, i) : last;
      sum += WEIGHT(k) * last;
    }
    STAGE_IN[i] = SERIES_START[i] + sum;
    STAGE_OUT[i] = larger(fabs(last - growth * before), fabs(before - earlier_growth * earlier));
  }
}

/* The size of STAGE_OUT in units of the tolerance. Each compartment is measured against its own
 * contents, so that one that drains keeps its accuracy. */
INLINE real measure_terms(STEPPING, const real tail) {
  real size = ZERO, total = ZERO, count = ZERO, count_error = ZERO;
  FOR_OWN (i, 0, PARTICLE_SIZE) {
    total += fabs(STAGE_IN[i]);
#ifdef NUMBER_WEIGHTS
    count += NUMBER_WEIGHTS[i] * fabs(STAGE_IN[i]);
    count_error += NUMBER_WEIGHTS[i] * STAGE_OUT[i];
#endif
  }
#ifdef NUMBER_WEIGHTS
  TEAM_REDUCE(3, 3, total, count, count_error);
#else
  total = team_sum(total);
#endif
  const real least = 4 * EPSILON * larger(total, ATOL * c->largest_volume) + SMALLEST;
#ifdef NUMBER_WEIGHTS
  size = count_error / (SERIES_TOLERANCE * count + EPSILON * least + SMALLEST);
#endif
  NO_UNROLL for (int first = 0; first < PARTICLE_SIZE; first += CLASS_COUNT) {
    real volume = ZERO, error = ZERO;
    FOR_OWN (i, first, first + CLASS_COUNT) {
      volume += fabs(STAGE_IN[i]);
      error += STAGE_OUT[i];
    }
    TEAM_REDUCE(2, 2, error, volume);
    size = larger(error / (SERIES_TOLERANCE * volume + least), size);
  }
  real scalars = ZERO;
  FOR_OWN (i, PARTICLE_SIZE, CONTROLLED_SIZE) {
    const real scale = fabs(STAGE_IN[i]) + fabs(SERIES_START[i]) + tail * STAGE_OUT[i];
    scalars += STAGE_OUT[i] / (SERIES_TOLERANCE * scale + SMALLEST);
  }
  return size + team_sum(scalars) + ZERO * total;
}

INLINE void take_step(STEPPING, const mask accepted, const real stride) {
  const mask arrives = accepted & (stride == c->series_left);
  c->series_left = accepted ? c->series_left - stride : c->series_left;
  c->series_age = accepted ? c->series_age + stride : c->series_age;
  /* An event changes the matrix. */
  c->series_rate =
      arrives & (NEXT_EVENT <= c->stop * (NUMBER(1.0) + SLACK)) ? ZERO : c->series_rate;
  c->step = arrives ? time_left(c) : ZERO;
  real volume = ZERO;
  FOR_OWN (i, 0, CONTROLLED_SIZE) {
    Y(i) = either(accepted, STAGE_IN[i], Y(i));
    volume += i < PARTICLE_SIZE ? fabs(Y(i)) : ZERO;
  }
  c->largest_volume = larger(c->largest_volume, team_sum(volume));
#if STATE_SIZE > CONTROLLED_SIZE
  real shortfall;
  find_shortfall(HERE, NUMBER(0.5) * (c->time + c->stop), &shortfall);
  FOR_OWN (i, CONTROLLED_SIZE, STATE_SIZE) Y(i) += arrives ? shortfall * c->step : ZERO;
#endif
}

/* The number of terms follows the size that the last step measured. If that was too few, the step
 * is tried again with more, or failing that made shorter. */
INLINE mask finish_step(STEPPING) {
  begin_interval(STEP_ANEW);
  const real stride = choose_stride(STEP_ANEW);
  const mask running = c->status == RUNNING;
  const real expected =
      c->series_size > ZERO ? c->series_size : (real)(NUMBER(4.0) / SERIES_TOLERANCE);
  real weights[PADDED(WEIGHT_COUNT)], count = ZERO, tail = ZERO;
  if (member == 0) {
    const real a = running ? NUMBER(0.5) * c->series_rate * (c->series_age + stride) : ZERO;
    find_weights(HERE, a, weights);
    count = cut_series(HERE, expected, weights, &tail);
  }
  TEAM_REDUCE(2, 2, count, tail);
  int fewest = 3, most = 3;
  while (any_lane(running & (count > (real)most))) most++;
  while (fewest < most && !any_lane(running & (count <= (real)fewest))) fewest++;
  c->evaluations += running ? larger(count - c->series_terms, ZERO) : ZERO;
  add_terms(STEP_HERE, most);
  sum_series(STEP_ANEW, weights, count, fewest, most);

  const real size = measure_terms(STEP_ANEW, tail);
  const mask finite = isfinite(size), accepted = running & finite & (size * tail <= ONE);
  const mask shorten = running & !accepted & (!finite | (count == (real)MOST_TERMS));
  /* With a tail below a hundredth, the cut series still damps what should decay. */
  const real next_size = larger(larger(size, NUMBER(0.25) * expected), REAL(50.0));
  c->series_size = shorten ? ZERO : next_size;
  c->series_rate = shorten ? ZERO : c->series_rate;
  c->next_step = shorten    ? NUMBER(0.5) * stride
                 : accepted ? NUMBER(1.1) * c->next_step
                            : c->next_step;
  const mask stuck = shorten & (stride <= 16 * EPSILON * c->series_left);
  c->status = stuck ? (finite ? (real)STATUS_STALLED : (real)STATUS_NONFINITE) : c->status;
  take_step(STEP_ANEW, accepted, stride);
  return accepted;
}
