/* An analysis, whole. A run goes through its members from top to bottom, and `pbsweep report` from
 * `restore` on. All but the design's name and values, and the report's title, may be left out. */
#pragma once
#include "analysis/census.h"
#include "analysis/noise.h"
#include "analysis/scan.h"
#include "evaluate/evaluator.h"
#include "report/page.h"
#include "script/study.h"

typedef struct {
  const void *found; /* the method's own */
  Batch solved;      /* the design's instances; if it is left empty, the run solves them */
  Arena arena;       /* owns both */
} SearchResult;

/* How an adaptive method finds its design. */
typedef struct {
  const char *noun; /* such as "a fit" */
  /* Has the study's problems solved through evaluator_solve, and sets study->design to the
   * instances that are to be stored. Its questions must follow from the study and the earlier
   * answers alone: that is what lets a killed run resume. */
  bool (*run)(Study *study, Evaluator *evaluator, Notes *notes, SearchResult *result, Error *error);
  /* Adds to what was found how the numerical error bears on it. `truth` has the design's instances,
   * solved as in `fine`, a copy of the study at a far finer resolution; some may have failed. */
  void (*weigh_error)(SearchResult *result, const Study *fine, Evaluator *evaluator,
                      const Batch *truth);
  /* Keep what was found among the design's files. Restoring gives NULL after a failure. */
  bool (*save)(const void *found, const char *folder, Error *error);
  const void *(*restore)(const char *folder, Arena *arena, Error *error);
} Search;

typedef struct {
  DesignType design; /* first, so that a design leads to its method */

  /* Reads the table on top of the stack, which the Lua constructor returned after its design, into
   * the study's arena. The result becomes study->plan. May raise. */
  const void *(*read_plan)(struct lua_State *L, Study *study);
  /* Appends its lines of `pbsweep check`. */
  void (*print_plan)(Text *out, const Study *study);

  /* Which of the study's problems an instance belongs to, if it has several. */
  size_t (*problem_of)(const Study *study, uint64_t instance);
  /* The sizes at which it reads distributions, rising; release them. */
  double *(*judged_sizes)(const Study *study, size_t *count);

  const Search *search; /* if so, design.is_search_result */
  ProbeInstances (*pick_probes)(const Design *design);

  /* Adds to sums->own what is to be summed as the instances arrive, on each rank. A method that has
   * it must finish without a pass if results->read is NULL, since it allows store = false. */
  void (*tally)(const StoredResults *results, StudySums *sums);
  /* Sets analysis->own, from those sums or from passes over the stored results. */
  bool (*finish)(Analysis *analysis, Scan *scan, Error *error);
  GapWording gaps;
  SeriesTest *varies;                   /* for the headline; analysis_varies by default */
  void (*describe)(Analysis *analysis); /* adds findings; analysis_describe_range by default */

  /* Writes those of the design's files that follow from the analysis. */
  bool (*write)(const Analysis *analysis, const char *folder, Error *error);
  ReportOutline report;
  void (*summarise)(Text *out, const Analysis *analysis); /* terminal_ranges by default */
} Method;

const Method *method_of(const Design *design);

/* Empty sums for the instances from `first` to before `end`. If those are not all, they leave out
 * the method's own. The problem and the design must outlive them. */
StudySums *method_open_sums(const StoredResults *results, uint64_t first, uint64_t end);
void method_close_sums(StudySums *sums);

/* Adds the warnings about failed instances, the top class and so on to `notes`. `found` is NULL
 * without a search; it, the problem and the design must outlive the analysis. */
Analysis *method_analyse(const StoredResults *results, const void *found, Notes *notes,
                         Error *error);

/* Appends the closing summary: the method's tables, then its findings. */
void method_summarise(Text *out, const Analysis *analysis);
