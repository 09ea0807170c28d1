/* Variance-based indices: Saltelli's (2010) estimator of the first order, Jansen's (1999) of the
 * total and Saltelli's (2002) of the second order, on outputs centred as SALib centres them. */
#include "analysis/estimator.h"
#include "methods/sobol/sobol.h"

static const IndexKind FIRST = {.name = "first",
                                .axis = "share of the variance",
                                .legend = "first order: alone",
                                .unit = INDEX_SHARE,
                                .may_be_negative = true};
static const IndexKind TOTAL = {.name = "total",
                                .phrase = "total index",
                                .axis = "total index",
                                .legend = "total: with its interactions",
                                .unit = INDEX_SHARE};
static const IndexKind SECOND = {.name = "second",
                                 .axis = "second-order index",
                                 .unit = INDEX_SHARE,
                                 .of_pairs = true,
                                 .may_be_negative = true};

static const SampleSize BASE_ROWS = {.target = 0.05,
                                     .fewest = 64,
                                     .indices = "total indices",
                                     .field = "samples",
                                     .axis = "base samples"};

/* Where each sum lies. With a step d = f(AB) - f(A) for each parameter: */
typedef struct {
  size_t a, b, d, ba;                   /* linear */
  size_t squares, a_b, b_d, d_d, ba_ab; /* of second degree; ba_ab has one for each pair */
  size_t end;
} SumPlaces;

static SumPlaces place_sums(const Design *design) {
  size_t k = design->columns;
  SumPlaces at = {.a = 0, .b = 1, .d = 2, .ba = 2 + k};
  at.squares = at.ba + (has_second_order(design) ? k : 0);
  at.a_b = at.squares + 1;
  at.b_d = at.a_b + 1;
  at.d_d = at.b_d + k;
  at.ba_ab = at.d_d + k;
  at.end = at.ba_ab + (has_second_order(design) ? k * (k - 1) / 2 : 0);
  return at;
}

static void add_second_order(const SumPlaces *at, size_t k, GroupOutputs row) {
  for (size_t pair = 0; pair < row.pairs; pair++, row.y += row.members, row.sums += row.width) {
    const SeriesPair *ab = row.y + 1, *ba = ab + k;
    SeriesPair *products = row.sums + at->ba_ab;
    for (size_t i = 0; i < k; i++) {
      row.sums[at->ba + i] += ba[i];
      for (size_t j = i + 1; j < k; j++) *products++ += ba[i] * ab[j];
    }
  }
}

static void add_base_row(const Estimator *estimator, GroupOutputs row) {
  const SumPlaces at = *(const SumPlaces *)estimator->state;
  size_t k = estimator->design->columns;
  if (has_second_order(estimator->design)) add_second_order(&at, k, row);
  const SeriesPair *y = row.y;
  SeriesPair *sums = row.sums;
  for (size_t pair = 0; pair < row.pairs; pair++, y += row.members, sums += row.width) {
    SeriesPair a = y[0], b = y[row.members - 1];
    sums[at.a] += a;
    sums[at.b] += b;
    sums[at.squares] += a * a + b * b;
    sums[at.a_b] += a * b;
    for (size_t i = 0; i < k; i++) {
      SeriesPair d = y[1 + i] - a;
      sums[at.d + i] += d;
      sums[at.b_d + i] += b * d;
      sums[at.d_d + i] += d * d;
    }
  }
}

static void offset_sums(const Estimator *estimator, SeriesPair rows, SeriesPair offset,
                        SeriesPair *sums) {
  const SumPlaces *at = estimator->state;
  size_t k = estimator->design->columns;
  SeriesPair a = sums[at->a], all = rows * offset, cross = offset * (a + sums[at->b] + all);
  sums[at->a] += all;
  sums[at->b] += all;
  sums[at->squares] += 2 * cross;
  sums[at->a_b] += cross;
  for (size_t i = 0; i < k; i++) sums[at->b_d + i] += offset * sums[at->d + i];
  for (size_t i = 0, pair = at->ba_ab; has_second_order(estimator->design) && i < k; i++) {
    sums[at->ba + i] += all;
    for (size_t j = i + 1; j < k; j++)
      sums[pair++] += offset * (sums[at->ba + i] + a + sums[at->d + j]);
  }
}

static void estimate_indices(const Estimator *estimator, double rows, const double *sums,
                             double *indices) {
  const SumPlaces *at = estimator->state;
  size_t k = estimator->design->columns;
  double a = sums[at->a], b = sums[at->b], all = (double)(k + 1) * a + b;
  for (size_t i = at->d; i < at->squares; i++) all += sums[i];
  double centre = all / (rows * (double)design_group_size(estimator->design));
  double spread = (sums[at->squares] - (a + b) * (a + b) / (2 * rows)) / 2; /* rows × variance */

  double *first = indices, *total = first + k, *second = total + k;
  for (size_t i = 0; i < k; i++) {
    first[i] = (sums[at->b_d + i] - centre * sums[at->d + i]) / spread;
    total[i] = sums[at->d_d + i] / (2 * spread);
  }
  for (size_t i = 0, pair = 0; has_second_order(estimator->design) && i < k; i++)
    for (size_t j = i + 1; j < k; j++, pair++) {
      double joint = sums[at->ba_ab + pair] - sums[at->a_b] -
                     centre * (sums[at->ba + i] + sums[at->d + j] - b);
      second[pair] = joint / spread - first[i] - first[j];
    }
}

static Estimator estimator_for(const Design *design, Arena *arena) {
  SumPlaces *places = arena_allocate(arena, 1, sizeof *places);
  *places = place_sums(design);
  return (Estimator){.design = design,
                     .linear_sums = places->squares,
                     .square_sums = places->end - places->squares,
                     .add = add_base_row,
                     .offset = offset_sums,
                     .estimate = estimate_indices,
                     .state = places};
}

void sobol_tally(const StoredResults *results, StudySums *sums) {
  Estimator estimator = estimator_for(results->design, &sums->arena);
  estimator_tally(&estimator, results, sums);
}

bool sobol_analyse(Analysis *analysis, Scan *scan, Error *error) {
  Sensitivity *sensitivity = arena_allocate(&analysis->arena, 1, sizeof *sensitivity);
  analysis->own = sensitivity;
  sensitivity->alone = sensitivity_add(sensitivity, &FIRST, analysis);
  sensitivity->ranked = sensitivity_add(sensitivity, &TOTAL, analysis);
  if (has_second_order(analysis->design)) sensitivity_add(sensitivity, &SECOND, analysis);
  sensitivity->sample_size = &BASE_ROWS;
  Estimator estimator = estimator_for(analysis->design, &analysis->arena);
  return estimator_finish(&estimator, sensitivity, analysis, scan, error);
}
