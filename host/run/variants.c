#include "run/variants.h"

#include "base/context.h"
#include "model/lowering/process.h"
#include "run/point_accuracy.h"

#include <math.h>
#include <string.h>

enum { MOST_CHOICES = 1024, MOST_PROBED_POINTS = 64 };
/* With more parameters the search can outlast a compile, so it waits for a second set of them: most
 * callers never bring one. */
enum { MOST_SEARCHED_AT_FIRST = 16 };
/* How much dearer an instance may get for the sake of parameters that the call does not supply. */
static const double MOST_EXTRA_COST = 1.25;

struct Variant {
  Variant *next;
  Problem problem;
  Parameter *parameters;
  size_t *varied;
  Evaluator *evaluator;
  CheckedBox *box; /* under an accuracy */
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
  checked_box_free(variant->box);
  evaluator_close(variant->evaluator);
  process_free(variant->problem.process);
  release(variant->parameters);
  release(variant->varied);
  release(variant);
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
    variant->evaluator = evaluator_open(problem, 1, variants->placement,
                                        variants->study->accuracy.target > 0 ? NULL : notes, error);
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

/* Makes the best variant vary these parameters too, if that is harmless. Those that the model
 * cannot vary, such as a loop's limit, fail as bad input and are left out. */
static bool try_adding(VariantSearch *search, const size_t *parameters, size_t count, bool *has_all,
                       Error *error) {
  bool *varies = varied_flags(search->best);
  *has_all = true;
  for (size_t i = 0; i < count; i++) {
    *has_all = *has_all && varies[parameters[i]];
    varies[parameters[i]] = true;
  }
  Variant *wider =
      *has_all ? NULL : variant_new(search->variants, varies, NULL, search->supplied, NULL, error);
  release(varies);
  if (!wider) return *has_all || error->kind == ERROR_INPUT;
  *has_all = is_affordable(wider, &search->least);
  variant_free(*has_all ? search->best : wider);
  if (*has_all) search->best = wider;
  return true;
}

static bool add_by_halves(VariantSearch *search, const size_t *parameters, size_t count,
                          Error *error) {
  bool has_all = false;
  if (!try_adding(search, parameters, count, &has_all, error)) return false;
  size_t half = count / 2;
  return has_all || half == 0 ||
         (add_by_halves(search, parameters, half, error) &&
          add_by_halves(search, parameters + half, count - half, error));
}

static bool add_harmless(VariantSearch *search, Error *error) {
  const Variants *variants = search->variants;
  size_t count = variants->study->problem.parameter_count;
  if (!variants->first && count > MOST_SEARCHED_AT_FIRST) return true;
  /* What was harmless before mostly is so again, which spares most of the halving. */
  bool ok = true, has_all = false;
  for (const Variant *earlier = variants->first; ok && earlier; earlier = earlier->next)
    ok = try_adding(search, earlier->varied, earlier->problem.varied_count, &has_all, error);
  bool *varies = varied_flags(search->best);
  size_t *others = allocate(count, sizeof *others), other_count = 0;
  for (size_t i = 0; i < count; i++)
    if (!varies[i]) others[other_count++] = i;
  release(varies);
  ok = ok && add_by_halves(search, others, other_count, error);
  release(others);
  return ok;
}

static void end_search(void *search) { variant_free(((VariantSearch *)search)->best); }

/* The link to the first variant that will do, or else to the end of the list. */
static Variant **find_serving(Variants *variants, const bool *wanted, const EnginePlan *least) {
  Variant **link = &variants->first;
  while (*link && !(varies_all(*link, wanted) && is_affordable(*link, least)))
    link = &(*link)->next;
  return link;
}

static bool plan_nominal(Variants *variants, Error *error) {
  bool *varies = allocate(variants->study->problem.parameter_count, sizeof *varies);
  Variant *nominal = variant_new(variants, varies, NULL, (Supplied){.count = 1}, NULL, error);
  release(varies);
  if (!nominal) return false;
  variants->nominal_plan = *evaluator_plan(nominal->evaluator, 0);
  variants->has_nominal_plan = true;
  variant_free(nominal);
  return true;
}

static Variant *choose(Variants *variants, const bool *wanted, Supplied supplied, Error *error) {
  /* A variant that is about as cheap as varying nothing will do, without planning this set. */
  if (variants->first && !variants->has_nominal_plan && !plan_nominal(variants, error)) return NULL;
  Variant *cheap = *find_serving(variants, wanted, &variants->nominal_plan);
  if (cheap) return cheap;

  VariantSearch search = {variants, supplied, .best = NULL};
  IF_OUT_OF_MEMORY(end_search, &search);
  search.best = variant_new(variants, wanted, NULL, supplied, variants->notes, error);
  if (!search.best) return NULL;
  search.least = *evaluator_plan(search.best->evaluator, 0);
  Variant **link = find_serving(variants, wanted, &search.least);
  if (!*link && add_harmless(&search, error)) return *link = search.best;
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
  if (variant->box) checked_box_detach(variant->box);
  wider->box = variant->box;
  variant->box = NULL;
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
  if (!variant) return NULL;
  if (variants->study->accuracy.target == 0) return variant->evaluator;
  if (!variant->box) variant->box = checked_box_new(variant->problem.varied_count);
  return checked_box_evaluator(variant->box, variants, &variant->problem, supplied, error);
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
