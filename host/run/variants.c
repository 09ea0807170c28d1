#include "run/variants.h"

#include "base/context.h"
#include "model/lowering/process.h"

#include <math.h>
#include <string.h>

enum { MOST_CHOICES = 1024, MOST_PROBED_POINTS = 64 };
/* How much dearer an instance may get for the sake of parameters that the call does not supply. */
static const double MOST_EXTRA_COST = 1.25;

struct Variant {
  Variant *next;
  Problem problem;
  Parameter *parameters;
  size_t *varied;
  Evaluator *evaluator;
};

/* A set of supplied parameters that has been seen before. */
struct KnownChoice {
  bool *supplied; /* [parameter] */
  Variant *variant;
};

/* The search for a variant that holds one set of parameters. */
typedef struct {
  Variants *variants;
  Supplied supplied;
  Variant *best;
  EnginePlan least; /* of the supplied parameters alone */
} VariantSearch;

static void variant_free(Variant *variant) {
  if (!variant) return;
  evaluator_close(variant->evaluator);
  process_free(variant->problem.process);
  release(variant->parameters);
  release(variant->varied);
  release(variant);
}

void supplied_rows(Supplied supplied, const Problem *problem, size_t first, size_t count,
                   double *rows) {
  size_t width = problem->varied_count;
  for (size_t column = 0; column < width; column++) {
    size_t parameter = problem->varied[column], given = 0;
    while (given < supplied.columns && supplied.parameters[given] != parameter) given++;
    bool is_given = given < supplied.columns;
    const double *from = is_given ? supplied.values + first * supplied.columns + given
                                  : &problem->parameters[parameter].nominal;
    size_t stride = is_given ? supplied.columns : 0;
    for (size_t row = 0; row < count; row++) rows[row * width + column] = from[row * stride];
  }
}

/* With room to spare, so that a caller who drifts outwards seldom makes it widen again. */
static void widen_range(Parameter *parameter, double value) {
  if (value < parameter->low)
    parameter->low = fmax(value > 0 ? value / 2 : 2 * value, parameter->least);
  if (value > parameter->high)
    parameter->high = fmin(value > 0 ? 2 * value : value / 2, parameter->most);
}

static void widen_ranges(Parameter *parameters, Supplied supplied) {
  for (size_t point = 0; point < supplied.count; point++)
    for (size_t column = 0; column < supplied.columns; column++)
      widen_range(&parameters[supplied.parameters[column]],
                  supplied.values[point * supplied.columns + column]);
}

static bool holds_values(const Variant *variant, Supplied supplied) {
  for (size_t column = 0; column < supplied.columns; column++) {
    const Parameter *parameter = &variant->parameters[supplied.parameters[column]];
    for (size_t point = 0; point < supplied.count; point++) {
      double value = supplied.values[point * supplied.columns + column];
      if (value < parameter->low || value > parameter->high) return false;
    }
  }
  return true;
}

/* Some of the caller's points, and then each range's ends. */
static Probes probes_of(const Problem *problem, Supplied supplied, Arena *arena) {
  size_t width = problem->varied_count;
  size_t taken = supplied.count < MOST_PROBED_POINTS ? supplied.count : MOST_PROBED_POINTS;
  double *rows = arena_allocate(arena, taken + 2 * width, width * sizeof *rows);
  for (size_t i = 0; i < taken; i++)
    supplied_rows(supplied, problem, i * supplied.count / taken, 1, rows + i * width);
  for (size_t i = 0; i < 2 * width; i++) {
    double *row = rows + (taken + i) * width;
    const Parameter *parameter = &problem->parameters[problem->varied[i / 2]];
    memcpy(row, rows, width * sizeof *row);
    row[i / 2] = i % 2 ? parameter->high : parameter->low;
  }
  return (Probes){rows, taken + 2 * width};
}

static void abandon(void *variant) { variant_free(variant); }

/* `ranges` are those to start from; NULL for half the nominal value either way. */
static Variant *variant_new(const Variants *variants, const bool *varies, const Parameter *ranges,
                            Supplied supplied, Notes *notes, Error *error) {
  const Problem *own = &variants->study->problem;
  size_t count = own->parameter_count;
  Variant *variant = allocate(1, sizeof *variant);
  IF_OUT_OF_MEMORY(abandon, variant);
  Problem *problem = &variant->problem;
  *problem = *own;
  problem->process = NULL;
  problem->varied_count = 0;
  problem->parameters = variant->parameters =
      duplicate(ranges ? ranges : own->parameters, count, sizeof *ranges);
  problem->varied = variant->varied = allocate(count, sizeof *variant->varied);
  for (size_t i = 0; i < count; i++) {
    Parameter *parameter = &variant->parameters[i];
    if (varies[i]) variant->varied[problem->varied_count++] = i;
    if (ranges) continue;
    parameter->low = fmax(parameter->nominal - fabs(parameter->nominal) / 2, parameter->least);
    parameter->high = fmin(parameter->nominal + fabs(parameter->nominal) / 2, parameter->most);
  }
  widen_ranges(variant->parameters, supplied);
  Arena arena = {0};
  if (study_record(variants->study, problem, probes_of(problem, supplied, &arena), error))
    variant->evaluator = evaluator_open(problem, 1, variants->placement, notes, error);
  arena_free(&arena);
  if (variant->evaluator) return variant;
  variant_free(variant);
  return NULL;
}

static bool *varied_flags(const Variant *variant) {
  bool *varies = allocate(variant->problem.parameter_count, sizeof *varies);
  for (size_t i = 0; i < variant->problem.varied_count; i++) varies[variant->varied[i]] = true;
  return varies;
}

static bool is_affordable(const Variant *variant, const EnginePlan *least) {
  const EnginePlan *plan = evaluator_plan(variant->evaluator, 0);
  /* Each parameter takes a few numbers in any case, which matters only to a tiny model. */
  double numbers = 8.0 * (double)variant->problem.varied_count;
  return plan->flops_per_rate <= MOST_EXTRA_COST * least->flops_per_rate + numbers &&
         (double)plan->bytes_per_instance <=
             MOST_EXTRA_COST * (double)least->bytes_per_instance + numbers * sizeof(double);
}

static bool varies_all(const Variant *variant, const bool *supplied) {
  size_t missing = 0;
  for (size_t i = 0; i < variant->problem.parameter_count; i++) missing += supplied[i];
  for (size_t i = 0; i < variant->problem.varied_count; i++)
    missing -= supplied[variant->varied[i]];
  return missing == 0;
}

/* Adds the parameters first .. end - 1, or as many of them as halving finds harmless. Those that
 * the model cannot vary, such as a loop's limit, fail as bad input and are left out. */
static bool add_parameters(VariantSearch *search, size_t first, size_t end, Error *error) {
  bool *varies = varied_flags(search->best), adds = false;
  for (size_t i = first; i < end; i++) {
    adds = adds || !varies[i];
    varies[i] = true;
  }
  Variant *wider =
      adds ? variant_new(search->variants, varies, NULL, search->supplied, NULL, error) : NULL;
  release(varies);
  if (!adds) return true;
  if (!wider && error->kind != ERROR_INPUT) return false;
  if (wider && is_affordable(wider, &search->least)) {
    variant_free(search->best);
    search->best = wider;
    return true;
  }
  variant_free(wider);
  size_t middle = (first + end) / 2;
  return middle == first || (add_parameters(search, first, middle, error) &&
                             add_parameters(search, middle, end, error));
}

static void end_search(void *search) { variant_free(((VariantSearch *)search)->best); }

static Variant *choose(Variants *variants, const bool *wanted, Supplied supplied, Error *error) {
  VariantSearch search = {variants, supplied, .best = NULL};
  IF_OUT_OF_MEMORY(end_search, &search);
  search.best = variant_new(variants, wanted, NULL, supplied, variants->notes, error);
  if (!search.best) return NULL;
  search.least = *evaluator_plan(search.best->evaluator, 0);
  Variant **link = &variants->first;
  while (*link && !(varies_all(*link, wanted) && is_affordable(*link, &search.least)))
    link = &(*link)->next;
  if (!*link && add_parameters(&search, 0, search.best->problem.parameter_count, error))
    return *link = search.best;
  end_search(&search);
  return *link;
}

static void forget_choices(Variants *variants) {
  while (variants->choice_count) release(variants->choices[--variants->choice_count].supplied);
}

static Variant *recall_or_choose(Variants *variants, Supplied supplied, Error *error) {
  size_t count = variants->study->problem.parameter_count;
  bool *wanted = allocate(count, sizeof *wanted);
  for (size_t column = 0; column < supplied.columns; column++)
    wanted[supplied.parameters[column]] = true;
  for (size_t i = 0; i < variants->choice_count; i++) {
    if (memcmp(variants->choices[i].supplied, wanted, count * sizeof *wanted) != 0) continue;
    release(wanted);
    return variants->choices[i].variant;
  }
  if (variants->choice_count == MOST_CHOICES) forget_choices(variants);
  Variant *variant = choose(variants, wanted, supplied, error);
  if (variant)
    APPEND(variants->choices, variants->choice_count, (struct KnownChoice){wanted, variant});
  else
    release(wanted);
  return variant;
}

/* Laws are proved, and rules of integration chosen, for the ranges. The program seldom changes with
 * them, and the context then still has it. */
static bool widen(Variants *variants, Variant *variant, Supplied supplied, Error *error) {
  bool *varies = varied_flags(variant);
  Variant *wider =
      variant_new(variants, varies, variant->parameters, supplied, variants->notes, error);
  release(varies);
  if (!wider) return false;
  Variant **link = &variants->first;
  while (*link != variant) link = &(*link)->next;
  wider->next = variant->next;
  *link = wider;
  for (size_t i = 0; i < variants->choice_count; i++)
    if (variants->choices[i].variant == variant) variants->choices[i].variant = wider;
  variant_free(variant);
  return true;
}

Evaluator *variants_find(Variants *variants, Supplied supplied, Error *error) {
  Variant *variant = recall_or_choose(variants, supplied, error);
  if (variant && !holds_values(variant, supplied))
    variant = widen(variants, variant, supplied, error)
                  ? recall_or_choose(variants, supplied, error)
                  : NULL;
  return variant ? variant->evaluator : NULL;
}

void variants_free(Variants *variants) {
  forget_choices(variants);
  release(variants->choices);
  variants->choices = NULL;
  for (Variant *variant = variants->first; variant; variant = variants->first) {
    variants->first = variant->next;
    variant_free(variant);
  }
}
