/* The solution of the continuous equation for a few instances, found on the host by widening and
 * refining the grid until nothing changes. Against it, any results can be given their error. It
 * depends on nothing but the pilot: not on the device, the clock or the number of threads. */
#pragma once
#include "accuracy/resolution.h"
#include "problem/batch.h"

typedef struct {
  const Problem *problems; /* as written; they differ only in their initial distributions */
  size_t problem_count;
  /* The instances, the most telling first: a costly model gets only the first few. */
  size_t count;
  const double *values;     /* [instance][varied parameter] */
  const size_t *problem_of; /* [instance]; NULL for the first problem */
  /* If there are any, the share of each population's volume below these sizes is judged too, as one
   * more output after the problem's. The problems must then give distributions. */
  const double *sizes;
  size_t size_count;
  /* The relative error that results are to meet; or 0, to find that of the written grid. In that
   * case the classes of the scheme "sieve" count as part of the model. */
  double accuracy;
  double most_work; /* in the units of engine/host/solver.h */
} Pilot;

typedef struct Reference Reference;

/* Fails only if it is cancelled, or has no memory: what it cannot find out is NaN in the errors.
 * What the pilot points to must outlive it. */
Reference *reference_find(Pilot pilot, Error *error);
void reference_free(Reference *reference);

/* How many of the pilot's instances it holds; 0 if even one would cost too much. */
size_t reference_count(const Reference *reference);

/* Its finest resolution, for a caller that wants to solve more with host_solve. */
const Resolution *reference_resolution(const Reference *reference);

/* The true outputs of an instance, [time][output]; NaN where they are not known. */
const double *reference_outputs(const Reference *reference, size_t instance);

/* Of one output at one time, over the reference's instances. All is NaN where the reference did not
 * converge. Instances that failed, and values that neither side has, do not count. */
typedef struct {
  double error;        /* the worst relative error, with the reference's own doubt added */
  size_t instance;     /* that has it */
  double signed_error; /* of that instance, without the doubt */
  double doubt;        /* the reference's own relative error */
  double scatter;      /* the standard deviation of the absolute error; 0 for one instance */
} SeriesError;

/* `results` has the reference's instances, solved as the problem `solved` with distributions if it
 * gives them. Fills errors[time][output], where [output] counts the sizes' one too. */
void reference_compare(const Reference *reference, const Problem *solved, const Batch *results,
                       SeriesError *errors);

/* What the search saw that explains an error, and its remedy. Each is a clause, or NULL. */
typedef struct {
  const char *grid_ends;  /* "the particles reach 21 m, and the grid ends at 4.5 m" */
  const char *start;      /* a single size that the written grid moves to a pivot */
  const char *nucleus;    /* nuclei that it puts at another size than their own */
  const char *unresolved; /* why some errors are unknown, or the reference has no instances */
  bool by_sieves;         /* the written classes were taken as part of the model */
  bool has_no_grid;       /* or an exact one, so that all error is the solver's */
} Diagnosis;

const Diagnosis *reference_diagnosis(const Reference *reference);

/* The cheapest resolution that meets the pilot's accuracy with room to spare. `margin` is 1 at
 * first, and greater to ask for that much more room after a miss. If none does, it is an input
 * error that names the output and what can be reached; *resolution is then the best that there is,
 * or has factor 1 if nothing is known. */
bool reference_choose(Reference *reference, double margin, Resolution *resolution, Error *error);
