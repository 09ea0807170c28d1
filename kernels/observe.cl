/* Computes the outputs from the snapshots `first` to `end`. A team's results open with the start of
 * its Control; a row for each time follows. The host may launch this before it knows that all teams
 * have finished; if not, their held values must be left alone. */
#define OBSERVE_PARAMETERS                                                                         \
  __global const int *unfinished, __global real *all_results, int first, int end
#define OBSERVE_ARGUMENTS unfinished, all_results, first, end
TEAM_KERNEL(observe, OBSERVE_PARAMETERS, OBSERVE_ARGUMENTS) {
  DECLARE_CONTEXT;
  __global real *results = all_results + TEAM_NUMBER * RESULT_SIZE;
  FOR_SHARE (i, RESULT_HEAD) results[i] = kept[i];
  const real done = KEPT_CONTROL->outputs_done;
  if (*unfinished) end = first;
  for (int number = first; number < end; number++) {
    const mask reached = done > (real)number;
    UNROLL_IN_ITEMS FOR_SHARE (i, STATE_SIZE) STAGE_IN[i] =
        either(reached, SNAPSHOT(number)[i], ZERO);
    FOR_SHARE (i, HELD_COUNT) HELD[i] = reached ? SNAPSHOT(number)[STATE_SIZE + i] : ZERO;
    SYNC();
    const scalar time = TIMES[number];
    outputs(HERE, (real)time, results + RESULT_HEAD + (size_t)number * RESULT_ROW);
    SYNC();
  }
#if WATCHES_DRIFT
  /* Once, with the last snapshot still in place. */
  for (int number = max(first, TIME_COUNT - 1); number < end; number++) {
    const scalar time = TIMES[number];
    find_drift(HERE, (real)time, results + RESULT_SIZE - 1);
    SYNC();
  }
#endif
#ifdef TRACKER_COUNT
  if (end == TIME_COUNT)
    report_trackers(HERE, results + RESULT_HEAD + (size_t)(end - 1) * RESULT_ROW);
#endif
  watch_loops(index, LOOPS_CUT);
  SYNC();
  if (member == 0 && any_lane(*LOOPS_CUT != ZERO)) results[0] = (real)STATUS_CUT;
}
