/* blas: the teams of `groups`, but with every array in global memory and the time loop on the host,
 * which multiplies the whole batch by each matrix between the parts of `rates`. Each instance still
 * has its own clock and step. */

KERNEL begin_stage(SHARED_TABLES, __global real *records, int stage, int stale) {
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

KERNEL rates_part(SHARED_TABLES, __global real *records, int part) {
  DECLARE_CONTEXT;
  rates(HERE, *STAGE_TIME, *STAGE_STEP, part);
  watch_loops(index, LOOPS_CUT);
}

KERNEL between_steps(SHARED_TABLES, __global real *records, __global int *unfinished, int first) {
  DECLARE_CONTEXT;
  DECLARE_OWN;
  Control control, *c = &control;
  load_instance(STEP_HERE);
  if (!first) end_step(STEP_HERE);
  serve_stops(STEP_HERE, first);
  save_instance(STEP_HERE, unfinished);
}
