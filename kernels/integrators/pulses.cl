/* An estimate of the error knows the laws only at the stages. `find_course` bounds them over the
 * whole step (host/model/system/pulses.c), so no pulse is too short to be noticed.
 *
 * In the Control, `restraint` is how much less than usual the next step may grow. */
#ifdef PULSES
INLINE real course_of_step(STEPPING) {
  real course;
  FOR_OWN (i, 0, STATE_SIZE) STAGE_IN[STATE_SIZE + i] = Y(i);
  SYNC();
  find_course(HERE, c->time, c->step, &course);
  SYNC();
  return course;
}

/* Whether the stages may have missed something, given the mean square of their error. Across a
 * jump, the true error is up to 900 times the estimate; a switch is judged so already. */
INLINE mask may_hide_pulse(STEPPING, const real squares) {
  const real course = course_of_step(STEP_HERE);
  watch_clock(HERE, c->status == RUNNING, course, c->time, c->step);
  mask doubted = (course == (real)COURSE_ABRUPT) & (squares > NUMBER(1e-6)) &
                 (c->step > fmax(ATOL * ATOL, 64 * EPSILON) * c->stop);
#ifdef SWITCHES
  doubted &= c->crossed == ZERO;
#endif
  return (doubted | (course == (real)COURSE_HIDDEN)) & (c->step > instant(STEP_HERE));
}

/* Closes in on what a step may have hidden, and does not leap at it again. */
INLINE real restrain_growth(STEPPING, const real factor, const mask hides) {
  const real most = hides ? REAL(0.3) : REAL(6.0) / (ONE + c->restraint);
  c->restraint = hides ? REAL(5.0) : NUMBER(0.5) * c->restraint;
  return smaller(factor, most);
}
#endif
