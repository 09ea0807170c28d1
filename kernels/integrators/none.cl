/* For models that change only at events, or not at all: the clock jumps from stop to stop. */
#define FIRST_FRESH_STAGE 0
#define prepare_stage(...) ZERO
#define stage_step(c, stage) ZERO
#define has_stage(c, stage) false

INLINE mask finish_step(STEPPING) {
  c->step = c->stop - c->time;
  return c->status == RUNNING;
}
