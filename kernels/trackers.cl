/* Outputs over time: gives each instance's trackers (tracking/) their samples, and takes back a
 * step that one of them refuses. SAVED_STATE holds the state where the step began. In the Control,
 * `tracking` is 0 until the trackers are cleared, and `refused` marks a step that was taken back.
 */
#pragma OPENCL FP_CONTRACT OFF
#define FOLLOWING ONE
#define IDLE REAL(2.0)

__constant int TRACKER_KINDS[] = {TRACKER_KIND_LIST};
__constant int TRACKER_MOVES[] = {TRACKER_MOVES_LIST};
__constant int TRACKER_COLUMNS[] = {TRACKER_COLUMN_LIST};

#define FOR_TRACKERS(k) NO_UNROLL for (int k = 0; k < TRACKER_COUNT; k++)
/* The trackers' code is for one instance, so one member takes the lanes in turn. */
#define FOR_LANES(lane, marks)                                                                     \
  NO_UNROLL for (int lane = 0; lane < WIDTH; lane++) if (member == 0 && lane_of(marks, lane) != 0)
/* A wide team skips nothing, since each branch around a barrier multiplies PoCL's time to compile.
 */
#define NEEDED(condition) (TEAM > 1 || any_lane(condition))
#define OUT_OF_LINE static __attribute__((noinline))
#define TRACKER(k, lane) ((__global Tracker *)(TRACKERS + (k)*TRACKER_SIZE) + (lane))
#define TRACKER_SETTINGS(k) ((TrackerSettings){TRACKER_KINDS[k], TRACKER_MOVES[k], RTOL, ATOL})

INLINE TrackerSample sample_of(__global real *kept, int k, int lane) {
  const __global scalar *signals = (__global scalar *)(TRACKED + k * TRACKED_SIGNALS) + lane;
  const scalar before = ((__global scalar *)(TRACKED_BEFORE + k))[lane];
  const TrackerSample sample = {signals[0],
                                signals[WIDTH],
                                signals[2 * WIDTH],
                                signals[3 * WIDTH],
                                signals[4 * WIDTH],
                                signals[5 * WIDTH],
                                before};
  return sample;
}

/* Returns the longest that the next step may be, with a minus sign if this one is refused. */
OUT_OF_LINE scalar follow_lane(__global const scalar *table, __global real *kept, int lane,
                               scalar time, scalar step) {
  scalar longest = INFINITY;
  bool stands = true;
  FOR_TRACKERS (k) {
    const scalar verdict =
        tracker_judge(TRACKER(k, lane), TRACKER_SETTINGS(k), sample_of(kept, k, lane), time, step);
    longest = fmin(longest, fabs(verdict));
    stands = stands && verdict > 0;
  }
  if (!stands) return -longest;
  FOR_TRACKERS (k)
    tracker_take_step(TRACKER(k, lane), TRACKER_SETTINGS(k), sample_of(kept, k, lane), time, step);
  return longest;
}

OUT_OF_LINE void restart_lane(__global const scalar *table, __global real *kept, int lane,
                              scalar time, int is_new) {
  FOR_TRACKERS (k) {
    if (is_new) tracker_clear(TRACKER(k, lane));
    tracker_restart(TRACKER(k, lane), TRACKER_SETTINGS(k), sample_of(kept, k, lane), time);
  }
}

/* Returns the steps that stand, of those that the integrator has accepted. The clock is still at
 * their start. */
INLINE mask track_step(STEPPING, const mask accepted) {
  const real judged = accepted & (c->step > ZERO) & (c->tracking == FOLLOWING) ? ONE : ZERO;
  c->refused = ZERO;
  if (!NEEDED(judged != ZERO)) return accepted;
  NO_UNROLL for (int pass = 0; pass < 2; pass++) {
    const scalar back = pass ? 0 : look_back(RTOL);
    SYNC();
    if (member == 0)
      FOR_TRACKERS (k) TRACKED_BEFORE[k] = TRACKED[k * TRACKED_SIGNALS];
    FOR_OWN (i, 0, STATE_SIZE) STAGE_IN[i] = Y(i) + back * (SAVED_STATE[i] - Y(i));
    SYNC();
    find_tracked(HERE, c->time + (1 - back) * c->step);
  }
  SYNC();
  real verdict = ZERO;
  FOR_LANES (lane, judged) {
    ((scalar *)&verdict)[lane] =
        follow_lane(table, kept, lane, lane_of(c->time, lane), lane_of(c->step, lane));
  }
  verdict = team_sum(verdict);
  const mask refused = verdict < ZERO;
  c->refused = refused ? ONE : ZERO;
  c->tracking = isinf(verdict) ? IDLE : c->tracking;
  c->next_step = judged != ZERO ? smaller(c->next_step, fabs(verdict)) : c->next_step;
  FOR_OWN (i, 0, STATE_SIZE) Y(i) = either(refused, SAVED_STATE[i], Y(i));
  return accepted & !refused;
}

/* After any events, which `due` marks. Returns whether the last rates are out of date. */
INLINE int resume_tracking(STEPPING, const mask due) {
  const real restarts = due | (c->tracking == ZERO) ? ONE : ZERO;
  FOR_OWN (i, 0, STATE_SIZE) SAVED_STATE[i] = Y(i);
  if (NEEDED(restarts != ZERO)) {
    FOR_OWN (i, 0, STATE_SIZE) STAGE_IN[i] = Y(i);
    SYNC();
    find_tracked(HERE, c->time);
    SYNC();
    FOR_LANES (lane, restarts)
      restart_lane(table, kept, lane, lane_of(c->time, lane), lane_of(c->tracking, lane) == 0);
    SYNC();
  }
  c->tracking = restarts != ZERO ? FOLLOWING : c->tracking;
  return ANY(c->refused != ZERO);
}

/* Into the results' row for the last time. */
INLINE void report_trackers(CONTEXT, __global real *row) {
  FOR_LANES (lane, KEPT_CONTROL->tracking)
    FOR_TRACKERS (k) {
      ((__global scalar *)(row + TRACKER_COLUMNS[k]))[lane] =
          tracker_result(TRACKER(k, lane), TRACKER_KINDS[k]);
    }
}
