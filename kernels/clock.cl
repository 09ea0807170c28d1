/* Late in a run, f32 rounds the time of an event by a good part of a short pulse. So what it rounds
 * away is kept too, and the last step to a stop makes up for it.
 *
 * In the Control, `stop_remainder` is the stop's true time less `stop`, and `lag` is how much
 * longer than it seems the interval to it is. */
#ifdef NEXT_EVENT_REMAINDER
INLINE real time_left(const Control *c) { return (c->stop - c->time) + c->lag; }

/* For the instances that have a new stop. */
INLINE void find_lag(STEPPING, const mask is_new) {
  const real remainder = NEXT_EVENT <= c->stop * (NUMBER(1.0) + SLACK)
                             ? (NEXT_EVENT - c->stop) + NEXT_EVENT_REMAINDER
                             : ZERO;
  const real lag = remainder - c->stop_remainder;
  const mask fits = fabs(lag) < NUMBER(0.5) * (c->stop - c->time);
  c->lag = is_new ? (fits ? lag : ZERO) : c->lag;
  c->stop_remainder = is_new & fits ? remainder : c->stop_remainder;
}
#else
INLINE real time_left(const Control *c) { return c->stop - c->time; }
#define find_lag(...)
#endif

/* What starts from nothing, as t^8 does, has the same relative error in a first step of any length.
 * So a step as short as this may start it. */
INLINE real instant(STEPPING) { return NUMBER(1e-6) * ATOL * LAST_TIME + 16 * EPSILON * c->time; }

#ifdef PULSES
/* Stages see the time rounded, so f32 mistimes a pulse that lasts only a thousand roundings. The
 * last step that hides one is some ten times as long. */
INLINE void watch_clock(CONTEXT, const mask counts, const real course, const real time,
                        const real step) {
  const mask is_narrow = (course == (real)COURSE_HIDDEN) & (step < 16384 * EPSILON * time);
  if (BITS == 32) REMARK(is_coarse, counts & is_narrow, ONE);
}
#endif
