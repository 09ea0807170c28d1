/* What a run says of its own error. The record is NULL for a run that skipped it. */
#pragma once
#include "analysis/analysis.h"
#include "base/notes.h"

/* A relative error above this is worth a warning. */
#define NOTABLE_ERROR 0.01

/* Such as "27%" or "0.031%"; "unknown" for NaN. */
typedef struct {
  char text[32];
} Percentage;

Percentage percentage(double share);

/* At most one warning, on a large error, a missed target or an unknown error. */
void error_warn(const AccuracyRecord *record, const Problem *problem, Notes *notes);

/* Writes accuracy.csv. */
bool error_write(const Analysis *analysis, const char *folder, Error *error);

/* The relative error of a series: 0 where the run skipped it, and NaN where it is unknown. */
double error_of_series(const Analysis *analysis, size_t time, size_t output);

/* Its ErrorEstimate.distortions, or a bound on it; 0 and NaN likewise. */
double error_distortion(const Analysis *analysis, size_t time, size_t output);

/* Appends a sentence, after a space, on how to make the error smaller. */
void error_advise(const AccuracyRecord *record, Text *text);
