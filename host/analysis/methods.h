/* The analyses. Each makes at least one pass, and fills in its part of the Analysis. */
#pragma once
#include "analysis/scan.h"

bool analyse_sample(Analysis *analysis, Scan *scan, Error *error);
bool analyse_sobol(Analysis *analysis, Scan *scan, Error *error);
bool analyse_morris(Analysis *analysis, Scan *scan, Error *error);
bool analyse_one_at_a_time(Analysis *analysis, Scan *scan, Error *error);
bool analyse_design_space(Analysis *analysis, Scan *scan, Error *error);

/* Makes room for one kind of index, all without a value. */
Estimate *indices_allocate(Analysis *analysis, IndexKind kind);

/* Chooses the headline, and puts the results into sentences. */
void findings_write(Analysis *analysis);
