/* An estimate of the error assumes smooth rates, and misses most of a jump. SWITCHES, which `rates`
 * sets, changes when a law takes another branch, so a step can tell that it has crossed one.
 *
 * In the Control, `branch` is SWITCHES where the step began, `crossed` whether it has changed
 * since, and `chatter` the share of recent steps that crossed a switch. */
#ifdef SWITCHES
/* A switch is placed to within this time. Much shorter steps would leave a slow state unchanged. */
#define SWITCH_RESOLUTION (fmax(ATOL, 64 * EPSILON) * c->stop)

INLINE void watch_switches(STEPPING, const int begins) {
  c->branch = begins ? SWITCHES : c->branch;
  c->crossed = begins ? ZERO : (SWITCHES != c->branch ? ONE : c->crossed);
}

/* Not while the state slides along a switch, where the errors of steps undo each other. */
INLINE mask must_locate(STEPPING) { return (c->crossed != ZERO) & (c->chatter < NUMBER(0.3)); }

/* Once the switch is placed, its error is one of timing, which no relative tolerance would pass in
 * what starts from nothing. What changes fast stays under control while the clock allows. */
INLINE void excuse_timing(STEPPING) {
  const mask placed = (c->crossed != ZERO) & (c->step <= SWITCH_RESOLUTION);
  const mask shortest = c->step <= 32 * EPSILON * c->time;
  FOR_OWN (i, 0, STATE_SIZE) {
    const mask slow = (Y(i) == ZERO) | (fabs(STAGE_IN[i] - Y(i)) < NUMBER(0.01) * fabs(Y(i)));
    STAGE_OUT[i] = placed & (slow | shortest) ? ZERO : STAGE_OUT[i];
  }
}

/* A long step could pass in and out of a narrow window with no stage inside it. */
INLINE real crossing_penalty(STEPPING) {
  const real excess = c->crossed * c->step * (NUMBER(512.0) / LAST_TIME);
  return excess * excess * excess * excess;
}

INLINE void count_crossing(STEPPING, mask accepted) {
  c->chatter = accepted ? c->chatter + NUMBER(0.05) * (c->crossed - c->chatter) : c->chatter;
  c->crossed = ZERO;
}
#endif
