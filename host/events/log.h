/* A log of breaking needles, replayed from its opening census to its closing one. */
#pragma once
#include "base/memory.h"
#include "base/notes.h"

/* The conditions of the compaction, named as in the needle model. */
typedef struct {
  double kawakita_a, l0, monomer_length;
} Compaction;

/* All that the likelihood needs. The arrays are indexed by length in monomers, up to `longest`. */
typedef struct {
  size_t longest;
  double *breaks;
  double *exposure;  /* the integral, over the energy, of the number of needles present */
  double off_centre; /* the sum over the breaks of (fragment / length - 1/2)^2 */
  double needles, first_y, last_y; /* at the opening census, and the compactions spanned */
} BreakTally;

/* `path` is for messages. Call tally_free whether or not it succeeds. */
bool log_replay(BreakTally *tally, const char *path, const void *bytes, size_t size,
                Compaction compaction, Notes *notes, Error *error);
void tally_free(BreakTally *tally);
