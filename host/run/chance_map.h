/* A design space on stdout. */
#pragma once
#include "analysis/analysis.h"
#include "base/text.h"

/* The chances along the first two axes that vary; any others stay at the safest setting. */
void chance_map_print(Text *out, const Analysis *analysis);
