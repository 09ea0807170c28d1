/* Measured size distributions, read from a table of any usual layout. */
#pragma once
#include "base/memory.h"
#include "base/notes.h"
#include "psd/options.h"

typedef struct {
  const char *name;
  double time; /* s; NaN if the file gives none */
  bool time_unit_assumed;
  size_t count;    /* 0 for an empty or faulty sample */
  double *sizes;   /* m; positive and rising */
  double *passing; /* cumulative volume fraction; below the first size lies a pan */
  bool percentiles_only;
  const char *reading; /* how it was read */
  const char *doubts;  /* warnings, each ending in a newline */
  const char *fault;   /* why it cannot be read; NULL if it can */
} PsdSample;

typedef struct {
  const char *path;
  PsdSample *samples; /* at least one */
  size_t count;
  Arena arena;
} PsdFile;

/* `path` is for messages. options->sample is not looked at. Call psd_free in any case. */
bool psd_decode(PsdFile *file, const char *path, const void *bytes, size_t size,
                const PsdOptions *options, Notes *notes, Error *error);
void psd_free(PsdFile *file);

/* The sample of that name or, failing that, of that number (from 1). */
bool psd_find(const PsdFile *file, const char *wanted, size_t *index, Notes *notes, Error *error);

/* Says how the chosen samples were read. Fails if one is faulty, or if all are empty. */
bool psd_accept(const PsdFile *file, const size_t *chosen, size_t count, Notes *notes,
                Error *error);

/* The size that `fraction` of the volume is below; NaN if it lies in the pan or the oversize. */
double psd_percentile(const PsdSample *sample, double fraction);
