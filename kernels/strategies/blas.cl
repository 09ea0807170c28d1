/* blas: the teams of `groups`, but with every array in global memory and the time loop on the host,
 * which multiplies the running instances by each matrix between the parts of `rates`. Each instance
 * still has its own clock and step. */

#define BEGIN_STAGE_PARAMETERS int stage, int stale
#define BEGIN_STAGE_ARGUMENTS stage, stale
TEAM_KERNEL(begin_stage, BEGIN_STAGE_PARAMETERS, BEGIN_STAGE_ARGUMENTS) {
  DECLARE_CONTEXT;
  DECLARE_OWN;
  Control control, *c = &control;
  COPY_CONTROL(c, KEPT_CONTROL);
  const real time = prepare_stage(STEP_HERE, stage, stale);
  watch_loops(index, LOOPS_CUT);
  SYNC();
  if (member == 0) {
    COPY_CONTROL(KEPT_CONTROL, c);
    *STAGE_TIME = time;
    *STAGE_STEP = stage_step(c, stage);
  }
}

TEAM_KERNEL(rates_part, int part, part) {
  DECLARE_CONTEXT;
  rates(HERE, *STAGE_TIME, *STAGE_STEP, part);
  watch_loops(index, LOOPS_CUT);
}

#define BETWEEN_STEPS_PARAMETERS __global int *unfinished, __global int *is_running, int first
#define BETWEEN_STEPS_ARGUMENTS unfinished, is_running, first
TEAM_KERNEL(between_steps, BETWEEN_STEPS_PARAMETERS, BETWEEN_STEPS_ARGUMENTS) {
  DECLARE_CONTEXT;
  DECLARE_OWN;
  Control control, *c = &control;
  load_instance(STEP_HERE);
  if (!first) end_step(STEP_HERE);
  serve_stops(STEP_HERE, first);
  save_instance(STEP_HERE, unfinished);
  if (member == 0) is_running[TEAM_NUMBER] = any_lane(c->status == RUNNING);
}

/* Each team from `first` on changes records with its partner, which may be itself. */
KERNEL swap_records(SHARED_TABLES, __global real *records, __global const int *partners,
                    int first) {
  const int member = get_global_id(0) % TEAM;
  const size_t team = first + get_global_id(0) / TEAM, partner = partners[team];
  __global real *kept = records + team * RECORD_SIZE, *other = records + partner * RECORD_SIZE;
  const int count = partner == team ? 0 : RECORD_SIZE;
  FOR_SHARE (i, count) {
    const real value = kept[i];
    kept[i] = other[i];
    other[i] = value;
  }
  SYNC();
  watch_loops(index, LOOPS_CUT);
}
