/* A design as run.json keeps it. Numbers come back to the same bits. */
#pragma once
#include "base/error.h"
#include "base/memory.h"
#include "sampling/design.h"

#include <jansson.h>

/* An object, whose member "samples" alone changes when a study is extended. */
json_t *design_to_json(const Design *design);

/* Checks everything, as the file may be damaged. The arrays live in the arena. */
bool design_from_json(const json_t *json, const DesignTypes *types, DesignBounds bounds,
                      Design *design, Arena *arena, Error *error);
