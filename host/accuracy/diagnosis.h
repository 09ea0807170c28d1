#pragma once
#include "accuracy/ladder.h"

/* Fills in the clauses of a reference on derived grids. */
void diagnose_written_grid(Reference *reference);

/* Why this series has the doubt that it has, as a clause. */
void explain_doubt(const Reference *reference, size_t series, Text *text);
