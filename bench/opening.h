/* How the benchmark's programs open a study on the default device. Any failure ends the program. */
#pragma once
#include "engine/engine.h"
#include "exchange.h"
#include "methods/registry.h"

#include <string.h>

typedef struct {
  Study *study;
  DeviceList devices;
  Engine *engine;
  Notes notes;
} Opening;

static inline void opening_begin(Opening *opening, const char *path, const char *precision) {
  Error error = {0};
  *opening = (Opening){0};
  opening->study = study_load(&(StudyRequest){.path = path}, &opening->notes, &error);
  require(opening->study && devices_list(&opening->devices, &error), error.message);
  require(devices_choose(&opening->devices, NULL, &error), error.message);
  EngineOptions options = {strcmp(precision, "f32") ? PRECISION_F64 : PRECISION_F32, STRATEGY_AUTO};
  opening->engine = engine_open(&opening->study->problem, opening->devices.items, options,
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
  study_free(opening->study);
  notes_free(&opening->notes);
}
