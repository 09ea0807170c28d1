#ifndef WORK_PER_STEP
#define WORK_PER_STEP 1
#endif
#ifndef HERE_AT_END
#define HERE_AT_END HERE_ANEW
#endif
#ifndef has_stage
#define has_stage(c, stage) ((stage) < STAGES)
#endif

/* The fused time loop of `lanes` and `groups`. It stops after `budget` evaluations of the rates, so
 * that no launch trips a display's watchdog, and the next launch carries on to the same bits. */
#define ADVANCE_PARAMETERS __global int *unfinished, int budget
#define ADVANCE_ARGUMENTS unfinished, budget
TEAM_KERNEL(advance, ADVANCE_PARAMETERS, ADVANCE_ARGUMENTS) {
  DECLARE_CONTEXT;
  DECLARE_OWN;
  Control control, *c = &control;
  load_instance(STEP_HERE);
  for (int stale = 1;; stale = 0) {
    stale = serve_stops(HERE_ANEW(budget), own, c, stale);
    if (!ANY(c->status == RUNNING) || budget <= 0) break;
    for (int stage = stale ? 0 : FIRST_FRESH_STAGE; has_stage(c, stage); stage++, budget--) {
      const real time = prepare_stage(HERE_ANEW(budget), own, c, stage, stale);
      WORK_SYNC();
      rates(HERE_FOR_RATES(budget), time, stage_step(c, stage));
      WORK_SYNC();
    }
    end_step(HERE_AT_END(budget), own, c);
    budget -= WORK_PER_STEP;
  }
  save_instance(STEP_HERE, unfinished);
}
