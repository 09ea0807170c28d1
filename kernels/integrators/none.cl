/* For models that change only at events, or not at all: the clock jumps from stop to stop. */
#define prepare_stage(...) ZERO
#define stage_step(c, stage) ZERO

INLINE mask finish_step(STEPPING) {
  c->step = c->stop - c->time;
  return c->status == RUNNING;
}
