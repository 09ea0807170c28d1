#pragma once
#include "methods/fit/fit.h"
#include "methods/fit/uncertainty.h"

/* Puts a finished fit into sentences, and adds its warnings. */
void fit_describe(Fit *fit, const Objective *objective, const Uncertainty *uncertainty,
                  Notes *notes);
