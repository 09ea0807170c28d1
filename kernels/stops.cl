/* What happens between steps. Every output time and event is a stop that no step crosses. */
#pragma OPENCL FP_CONTRACT OFF

INLINE void end_step(STEPPING) {
  mask accepted = finish_step(STEP_HERE);
#ifdef TRACKER_COUNT
  /* Not in one call: PoCL 3 gives all teams the first one's `c` if it is read before a barrier. */
  accepted = track_step(STEP_HERE, accepted);
#endif
  const mask arrives = c->step >= time_left(c);
  c->time = accepted ? (arrives ? c->stop : c->time + c->step) : c->time;
  c->steps += ONE;
  const mask used_up = (c->status == RUNNING) & (c->steps > MAX_STEPS);
  c->status = used_up ? (real)STATUS_MAX_STEPS : c->status;
#ifdef SWITCHES
  REMARK(remarks, used_up & (c->chatter > NUMBER(0.1)), REMARK_SWITCHING);
#endif
}

/* Brings what the rates read of the record into private memory, which a card interleaves. */
INLINE void copy_for_rates(CONTEXT) {
  UNROLL for (int i = 0; i < COPIED_COUNT; i++) fast[COPIED_TO + i] = kept[COPIED_FROM + i];
}

INLINE void apply_events(STEPPING, mask due) {
  FOR_OWN (i, 0, STATE_SIZE) STAGE_IN[i] = Y(i);
  SYNC();
  events(HERE, c->time);
  SYNC();
  FOR_OWN (i, 0, STATE_SIZE) Y(i) = either(due, STAGE_OUT[i], Y(i));
  FOR_SHARE (i, HELD_COUNT) HELD[i] = due ? NEXT_HELD[i] : HELD[i];
  SYNC();
  refresh(HERE);
  copy_for_rates(HERE);
  SYNC();
}

/* Lanes reach an output time in different steps, so each saves its state, and the outputs are
 * computed later for all at once. */
INLINE void save_snapshots(STEPPING, mask wanted) {
  NO_UNROLL for (int lane = 0; lane < WIDTH && any_lane(wanted); lane++) {
    const scalar number = lane_of(c->outputs_done, lane);
    const mask saved = wanted & (c->outputs_done == (real)number);
    if (!any_lane(saved)) continue;
    __global real *snapshot = SNAPSHOT(number);
    /* Lanes that come later will write their own. */
    if (WIDTH > 1 && any_lane(c->outputs_done > (real)number)) {
      FOR_OWN (i, 0, STATE_SIZE) snapshot[i] = saved ? Y(i) : snapshot[i];
    } else {
      FOR_OWN (i, 0, STATE_SIZE) snapshot[i] = Y(i);
    }
    snapshot += STATE_SIZE;
    FOR_SHARE (i, HELD_COUNT) snapshot[i] = saved ? HELD[i] : snapshot[i];
    wanted &= !saved;
  }
}

/* Events come first, then outputs. Returns whether the last rates are now out of date. */
INLINE int serve_stops(STEPPING, const int stale) {
  const mask arrived = (c->status == RUNNING) & (c->time >= c->stop);
  const real now = c->time * (NUMBER(1.0) + SLACK);
  int changed = 0;
#if HAS_EVENTS
  const mask due = arrived & (NEXT_EVENT <= now);
  changed = ANY(due) | stale;
  if (changed) apply_events(STEP_HERE, due);
#endif
#ifdef TRACKER_COUNT
  changed |= resume_tracking(STEP_HERE, due);
#endif
  if (any_lane(arrived)) {
    const real wanted = arrived & (look_up(TIMES, c->outputs_done) <= now) ? ONE : ZERO;
    save_snapshots(STEP_HERE, wanted != ZERO);
    c->outputs_done += wanted;
    /* A step to an output time is the study's own choice, and does not count against the limit.
     * One to an event counts a little, so that a period of next to nothing still ends. */
    const real excused = arrived ? larger(wanted, ONE - REAL(0.0078125)) : ZERO;
    c->steps -= c->time > ZERO ? excused : ZERO;
    c->status = arrived & (c->outputs_done == (real)TIME_COUNT) ? (real)STATUS_OK : c->status;
    c->stop = arrived ? smaller(look_up(TIMES, c->outputs_done), NEXT_EVENT) : c->stop;
    find_lag(STEP_HERE, arrived);
  }
  return changed | stale;
}

INLINE void load_instance(STEPPING) {
  COPY_CONTROL(c, KEPT_CONTROL);
#ifdef forget_own_arrays
  forget_own_arrays(c); /* they may have been in private memory */
#endif
  FOR_OWN (i, 0, STATE_SIZE) Y(i) = SAVED_STATE[i];
  copy_for_rates(HERE);
}

INLINE void save_instance(STEPPING, __global int *unfinished) {
  FOR_OWN (i, 0, STATE_SIZE) SAVED_STATE[i] = Y(i);
  watch_loops(index, LOOPS_CUT);
  SYNC();
  if (member == 0) COPY_CONTROL(KEPT_CONTROL, c);
  if (member == 0 && any_lane((c->status == RUNNING) & (*LOOPS_CUT == ZERO)))
    atomic_or(unfinished, 1);
}
