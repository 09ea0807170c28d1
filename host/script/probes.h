#pragma once
#include "base/memory.h"
#include "sampling/design.h"
#include "script/study.h"

/* The values on which a design's laws are compared with Lua. They live in the arena. */
Probes probes_for(const Design *design, Arena *arena);
