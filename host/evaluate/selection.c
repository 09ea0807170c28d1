#include "evaluate/selection_state.h"

#include "base/context.h"

const Precedent *precedent_for(const Precedent *list, size_t count, const char *name,
                               const char *driver) {
  while (count--)
    if (strcmp(list[count].name, name) == 0 &&
        (!*list[count].driver || strcmp(list[count].driver, driver) == 0))
      return &list[count];
  return NULL;
}

static void abandon(void *selection) { selection_close(selection); }

Selection *selection_open(const Problem *problems, size_t count, const DeviceInfo *device,
                          Placement placement, Notes *notes, Error *error) {
  Selection *selection = allocate(1, sizeof *selection);
  *selection = (Selection){.problems = problems,
                           .problem_count = count,
                           .device = *device,
                           .cores = placement.cores,
                           .notes = notes,
                           .is_asked = placement.engine.strategy != STRATEGY_AUTO,
                           .skips_check = placement.skips_self_check,
                           .review = placement.skips_self_check ? NULL : review_batch,
                           .reviewing = PTHREAD_MUTEX_INITIALIZER};
  IF_OUT_OF_MEMORY(abandon, selection);
  selection->engines = allocate(count, sizeof *selection->engines);
  if (selection_open_engines(selection, placement.engine, error)) {
    selection->usual = *engine_plan(selection->engines[0].engine);
    if (!selection->is_asked) selection_recall(selection);
    if (selection_take_best(selection, selection->wrong, &(bool){false}, error)) return selection;
  }
  selection_close(selection);
  return NULL;
}

void selection_close(Selection *selection) {
  if (!selection) return;
  for (size_t i = 0; selection->engines && i < selection->problem_count; i++)
    engine_close(selection->engines[i].engine);
  pthread_mutex_destroy(&selection->reviewing);
  release(selection->engines);
  release(selection);
}

Engine *selection_engine(const Selection *selection, size_t problem) {
  return selection->engines[problem].engine;
}

Precedent selection_precedent(const Selection *selection) {
  Precedent precedent = {.strategy = selection->strategy,
                         .is_usual = selection->strategy == selection->usual.strategy &&
                                     !selection->fastest};
  memcpy(precedent.name, selection->device.name, sizeof precedent.name);
  memcpy(precedent.driver, selection->device.driver, sizeof precedent.driver);
  memcpy(precedent.reason, selection->reason, sizeof precedent.reason);
  return precedent;
}

CheckVerdict selection_verdict(const Selection *selection) { return selection->verdict; }

bool selection_prepare(Selection *selection, InstanceSample sample, const Precedent *precedent,
                       Error *error) {
  Error cause = {0}; /* a strategy that does not fit leaves one, and is no failure */
  bool is_bound = false;
  selection->total = sample.total;
  bool ok = selection_verify(selection, sample, precedent, &is_bound, &cause) &&
            (is_bound || selection_time_if_long(selection, sample, &cause));
  if (!ok) *error = cause;
  return ok;
}
