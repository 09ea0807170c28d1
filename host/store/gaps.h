#pragma once
#include "store/layout.h"

/* Verifies every chunk. Fails, listing the missing instances and their shards, unless all are
 * there and intact. */
bool gaps_check(const Layout *layout, Error *error);
