/* What can fall far and grow again (host/model/system/regrowth.c) is judged against its present
 * size, not against the greatest that it had.
 *
 * That ends where the precision does. A value that would vanish is held at a trace, and if it then
 * grows back by itself its instance fails. REVIVED is nonzero while it is on its way. */
#define TRACE (NUMBER(1e3) * SMALLEST)
#define LEAST_TOLERANCE (NUMBER(1e5) * SMALLEST)
#define LOST (NUMBER(1e9) * SMALLEST)

/* The errors of all the steps down and up again add up, so each gets this share of the tolerance.
 */
#define SHARE_IN_DIP fmin(fmax(NUMBER(0.05), 4 * EPSILON / RTOL), NUMBER(1.0))

/* Above this, the relative tolerance is the wider. */
INLINE mask has_dipped(const real value, const real peak) {
  return fabs(value) < NUMBER(0.01) * peak;
}

INLINE mask would_vanish(const real before, const real after, const real peak) {
  return (after < TRACE) & (after < before) & (peak > LOST);
}

/* Returns 1 if what was lost now matters. A supply from elsewhere soon outweighs it. */
INLINE real follow_revival(STEPPING, const mask accepted, __global real *revived, const real before,
                           const real after, const real peak, const mask is_supplied) {
  const mask emerges =
      (before < LOST) & (after < NUMBER(1e4) * before) & (peak > NUMBER(1e4) * LOST);
  const real now = (after < LOST) | is_supplied ? ZERO : emerges ? ONE : *revived;
  *revived = accepted ? now : *revived;
  return accepted & (after > ATOL * peak) ? now : ZERO;
}

/* A long implicit step damps what should grow, and below LOST no tolerance would object. So this
 * counts as an error: the e-folds by which the rates at the step's end would have it grow. */
INLINE real unseen_growth(STEPPING, const real gain, const real size, const real peak) {
  const real folds = larger(ZERO, gain / (size + 10 * TRACE));
  return (size < LOST) & (peak > LOST) & (c->step > instant(STEP_HERE)) ? smaller(folds, REAL(1e6))
                                                                        : ZERO;
}

#ifdef REGROWING_STATES
#define STATE_NUMBER(i) REGROWING_STATES[(i)-PARTICLE_SIZE]
#define TURNOVER(i) REGROWTH[3 * STATE_NUMBER(i)]
#define SUPPLY(i) REGROWTH[3 * STATE_NUMBER(i) + 1]
#define GAIN(i) REGROWTH[3 * STATE_NUMBER(i) + 2]
#define STATE_PEAK(i) PEAKS[(i)-PARTICLE_SIZE]
#define FOR_REGROWING(i)                                                                           \
  FOR_OWN (i, PARTICLE_SIZE, CONTROLLED_SIZE)                                                      \
    if (STATE_NUMBER(i) >= 0)

/* `relative` is the part of the tolerance that is relative to the state. */
INLINE real allowed_in_dip(STEPPING, const int i, const real allowed, const real relative) {
  if (STATE_NUMBER(i) < 0) return allowed;
  const real in_dip = fmax(ATOL, EPSILON) * TURNOVER(i) + LEAST_TOLERANCE + relative;
  return has_dipped(STAGE_IN[i], STATE_PEAK(i)) ? smaller(allowed, in_dip) : allowed;
}
#endif

#ifdef POPULATION_ENDS
#define POPULATION_START(k) (POPULATION_COUNT == 1 ? (k)*PARTICLE_SIZE : POPULATION_ENDS[k])
#define FOR_POPULATIONS(k) NO_UNROLL for (int k = 0; k < POPULATION_COUNT; k++)
#define FOR_CLASSES(i, k) FOR_OWN (i, POPULATION_START(k), POPULATION_START((k) + 1))
/* Of each population: its greatest volume, REVIVED, and its volume before and after the step. */
#define POPULATION_PEAK(k) POPULATIONS[4 * (k)]
#define POPULATION_REVIVED(k) POPULATIONS[4 * (k) + 1]
#define VOLUME_BEFORE(k) POPULATIONS[4 * (k) + 2]
#define VOLUME_AFTER(k) POPULATIONS[4 * (k) + 3]
#endif

#if defined(REGROWING_STATES) || defined(POPULATION_ENDS)
#define REGROWTH_MATTERS

/* Holds what would vanish, and finds what the tolerances need. Returns this member's share of the
 * squares of unseen growth. */
INLINE real prepare_dips(STEPPING) {
  real dipped = ZERO, squares = ZERO;
#ifdef POPULATION_ENDS
  FOR_POPULATIONS(k) {
    real before = ZERO, after = ZERO;
    FOR_CLASSES(i, k) {
      before += fabs(Y(i));
      after += fabs(STAGE_IN[i]);
    }
    TEAM_REDUCE(2, 2, before, after);
    const mask is_held = would_vanish(before, after, POPULATION_PEAK(k));
    if (any_lane(is_held)) FOR_CLASSES(i, k) STAGE_IN[i] = is_held ? Y(i) : STAGE_IN[i];
    if (member == 0) {
      VOLUME_BEFORE(k) = before;
      VOLUME_AFTER(k) = is_held ? before : after;
    }
#ifdef POPULATION_GAINS
    dipped = (after < LOST) & (POPULATION_PEAK(k) > LOST) ? ONE : dipped;
#endif
  }
#endif
#ifdef REGROWING_STATES
  FOR_REGROWING(i) {
    STAGE_IN[i] = would_vanish(fabs(Y(i)), fabs(STAGE_IN[i]), STATE_PEAK(i)) ? Y(i) : STAGE_IN[i];
    dipped = has_dipped(STAGE_IN[i], STATE_PEAK(i)) ? ONE : dipped;
  }
#endif
  REDUCE(SYNC, 1, 1, dipped);
  if (!ANY(dipped != ZERO)) return ZERO;
  find_regrowth(HERE, c->time + c->step, c->step);
  SYNC();
#ifdef POPULATION_GAINS
  FOR_SHARE (k, POPULATION_COUNT) {
    const real folds =
        unseen_growth(STEP_HERE, POPULATION_GAINS[k], VOLUME_AFTER(k), POPULATION_PEAK(k));
    squares += folds * folds;
  }
#endif
#ifdef REGROWING_STATES
  FOR_REGROWING(i) {
    const real folds = unseen_growth(STEP_HERE, GAIN(i), fabs(STAGE_IN[i]), STATE_PEAK(i));
    squares += folds * folds;
  }
#endif
  return squares;
}

INLINE void follow_dips(STEPPING, const mask accepted) {
  real failures = ZERO;
#ifdef POPULATION_ENDS
  SYNC();
  FOR_SHARE (k, POPULATION_COUNT) {
    failures += follow_revival(STEP_HERE, accepted, &POPULATION_REVIVED(k), VOLUME_BEFORE(k),
                               VOLUME_AFTER(k), POPULATION_PEAK(k), (mask)0);
    POPULATION_PEAK(k) = larger(POPULATION_PEAK(k), VOLUME_BEFORE(k));
  }
#endif
#ifdef REGROWING_STATES
  FOR_REGROWING(i) {
    const real after = fabs(STAGE_IN[i]);
    const mask is_supplied = has_dipped(after, STATE_PEAK(i)) &
                             (isinf(TURNOVER(i)) | (SUPPLY(i) > NUMBER(0.01) * after));
    failures += follow_revival(STEP_HERE, accepted, REVIVED + (i - PARTICLE_SIZE), fabs(Y(i)),
                               after, STATE_PEAK(i), is_supplied);
  }
#endif
  REDUCE(SYNC, 1, 1, failures);
  c->status = failures != ZERO ? (real)STATUS_UNDERFLOW : c->status;
}
#endif
