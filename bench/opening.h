/* How the benchmark's programs open a study on the default device. Any failure ends the program. */
#pragma once
#include "engine/engine.h"
#include "exchange.h"
#include "methods/registry.h"
#include "run/choose.h"

#include <string.h>

typedef struct {
  Study *written, *study; /* they differ if it asks for an accuracy */
  DeviceList devices;
  Engine *engine;
  Notes notes;
} Opening;

static inline void opening_begin(Opening *opening, const char *path, const char *precision) {
  Error error = {0};
  *opening = (Opening){0};
  opening->study = opening->written =
      study_load(&(StudyRequest){.path = path}, &opening->notes, &error);
  require(opening->study && devices_list(&opening->devices, &error), error.message);
  require(devices_choose(&opening->devices, NULL, &error), error.message);
  Placement placement = {.ranks = &SINGLE_RANK};
  if (strcmp(precision, "auto") != 0)
    placement.engine.precision = strcmp(precision, "f32") ? PRECISION_F64 : PRECISION_F32;
  if (opening->written->accuracy.target > 0) {
    json_t *choice = choose_for_design(opening->written, placement, &error);
    require(choice, error.message);
    opening->study = study_at_choice(opening->written, choice, &error);
    require(opening->study, error.message);
    placement = choice_placement(choice, placement);
    json_decref(choice);
  }
  opening->engine = engine_open(&opening->study->problem, opening->devices.items, placement.engine,
                                &opening->notes, &error);
  require(opening->engine, error.message);
}

/* Solves one instance first, so that compiling is over before any clock starts. */
static inline void opening_warm_up(const Opening *opening, Batch batch) {
  Error error = {0};
  batch.count = 1;
  require(engine_solve(opening->engine, &batch, &error), error.message);
}

static inline void opening_end(Opening *opening) {
  engine_close(opening->engine);
  release(opening->devices.items);
  if (opening->study != opening->written) resolved_study_free(opening->study);
  study_free(opening->written);
  notes_free(&opening->notes);
}
