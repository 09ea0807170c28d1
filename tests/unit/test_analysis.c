/* The analyses on functions whose answers are known, without a solver or a store. */
#include "analysis/eigen.h"
#include "analysis/sensitivity.h"
#include "analysis/statistics.h"
#include "methods/method.h"
#include "methods/morris/morris.h"
#include "methods/registry.h"
#include "methods/sample/statistics.h"
#include "methods/sobol/sobol.h"
#include "sampling/random.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#define assert_near(value, expected, tolerance)                                                    \
  assert_true(fabs((value) - (expected)) <= (tolerance))

#define TYPE(name) design_type_named(&ALL_DESIGN_TYPES, name)

typedef double Function(const double *x);

/* One output of three parameters, the same at every time. An infinite value is a failure. */
typedef struct {
  Function *function;
  Design design;
  size_t times; /* default 1 */
  const double *noise;
  Problem problem;
  Notes notes;
} Case;

static const Range circle[] = {{RANGE_UNIFORM, -M_PI, M_PI, .spread = 0},
                               {RANGE_UNIFORM, -M_PI, M_PI, .spread = 0},
                               {RANGE_UNIFORM, -M_PI, M_PI, .spread = 0}};

static bool compute(void *source, uint64_t first, Batch *batch, Error *error) {
  (void)error;
  const Case *c = source;
  for (size_t i = 0; i < batch->count; i++) {
    double x[3];
    design_values(&c->design, first + i, 1, x);
    double y = c->function(x);
    for (size_t time = 0; time < c->times; time++) batch->outputs[i * c->times + time] = y;
    memset(batch->status + i * c->times, isinf(y) ? STATUS_NONFINITE : STATUS_OK, c->times);
    batch->remarks[i] = 0;
  }
  return true;
}

static Analysis *analyse(Case *c) {
  static const Parameter parameters[] = {
      {.name = "x1", .unit = ""}, {.name = "x2", .unit = ""}, {.name = "x3", .unit = ""}};
  static const size_t varied[] = {0, 1, 2};
  static const double times[512] = {0};
  static const Output output = {"y", "", false};
  c->times += c->times == 0;
  c->design.columns = 3;
  static const SobolSettings first_order_only = {false};
  if (!c->design.settings) c->design.settings = &first_order_only;
  if (!c->design.ranges) c->design.ranges = circle;
  c->problem = (Problem){parameters, 3, varied, 3, times, c->times, &output, .output_count = 1};
  StoredResults results = {&c->problem, &c->design, .noise = c->noise, .read = compute,
                           .source = c};
  Error error;
  Analysis *analysis = method_analyse(&results, NULL, &c->notes, &error);
  assert_non_null(analysis);
  return analysis;
}

static void finish(Case *c, Analysis *analysis) {
  notes_free(&c->notes);
  analysis_free(analysis);
}

static const Estimate *indices(const Analysis *analysis, size_t table) {
  return sensitivity_of(analysis)->tables[table].estimates;
}

static bool finds(const Analysis *analysis, const char *words) {
  for (size_t i = 0; i < analysis->finding_count; i++)
    if (strstr(analysis->findings[i], words)) return true;
  return false;
}

static double ishigami(const double *x) {
  return sin(x[0]) * (1 + 0.1 * pow(x[2], 4)) + 7 * pow(sin(x[1]), 2);
}
static double with_large_mean(const double *x) { return 1e11 + ishigami(x); }
static double with_tiny_scale(const double *x) { return 1e-250 * ishigami(x); }
static double with_huge_scale(const double *x) { return 1e250 * ishigami(x); }
static double barely_varying(const double *x) { return 1 + 1e-8 * ishigami(x); }
static double failing(const double *x) { return x[1] > 2.5 ? INFINITY : ishigami(x); }
static double linear(const double *x) { return 10 + 2 * x[0] - 3 * x[2]; }
static double steep(const double *x) { return exp(100 * x[0]); }

/* Ishigami and Homma's partial variances, as shares of the whole. */
static const double first_order[] = {0.313905, 0.442411, 0},
                    total[] = {0.557589, 0.442411, 0.243684};

static void sobol_indices_hold_at_any_mean_and_scale(void **state) {
  (void)state;
  Function *const functions[] = {ishigami, with_large_mean, with_tiny_scale, with_huge_scale,
                                 barely_varying};
  for (size_t f = 0; f < COUNT_OF(functions); f++) {
    Case c = {functions[f],
              .design = {TYPE("sobol"), .samples = 16384, .settings = &(SobolSettings){true}}};
    Analysis *analysis = analyse(&c);
    for (size_t i = 0; i < 3; i++) {
      assert_near(indices(analysis, SOBOL_FIRST)[i].value, first_order[i], 0.005);
      assert_near(indices(analysis, SOBOL_TOTAL)[i].value, total[i], 0.005);
      assert_near(indices(analysis, SOBOL_SECOND)[i].value, i == 1 ? total[2] : 0, 0.01);
    }
    assert_true(finds(analysis, "The sample sufficed"));
    finish(&c, analysis);
  }
}

static void an_output_spanning_hundreds_of_decades_does_not_overflow(void **state) {
  (void)state;
  Case c = {steep, .design = {TYPE("sobol"), .samples = 16384}};
  Analysis *analysis = analyse(&c);
  assert_near(indices(analysis, SOBOL_TOTAL)[0].value, 1, 0.05);
  assert_near(indices(analysis, SOBOL_TOTAL)[1].value, 0, 0);
  finish(&c, analysis);
}

static void variation_within_the_solvers_error_has_no_indices(void **state) {
  (void)state;
  Case c = {barely_varying, {TYPE("sobol"), .samples = 64}, .noise = (double[]){2e-8}};
  Analysis *analysis = analyse(&c);
  assert_true(isnan(indices(analysis, SOBOL_TOTAL)[0].value));
  assert_true(finds(analysis, "does not vary"));
  finish(&c, analysis);
}

static void intervals_cover_the_truth(void **state) {
  (void)state;
  int covered = 0;
  for (uint64_t seed = 0; seed < 40; seed++) {
    Case c = {ishigami, .design = {TYPE("sobol"), .samples = 512, .seed = seed}};
    Analysis *analysis = analyse(&c);
    for (size_t i = 0; i < 3; i++)
      covered += indices(analysis, SOBOL_TOTAL)[i].low <= total[i] &&
                 total[i] <= indices(analysis, SOBOL_TOTAL)[i].high;
    assert_true(finds(analysis, "did not suffice"));
    finish(&c, analysis);
  }
  assert_true(covered >= 114);
}

static void a_checkpoint_is_the_smaller_study(void **state) {
  (void)state;
  Case large = {ishigami, .design = {TYPE("sobol"), .samples = 1024}}, small = large;
  small.design.samples = 64;
  Analysis *whole = analyse(&large), *part = analyse(&small);
  assert_int_equal(sensitivity_of(whole)->checkpoints[3].samples, 64);
  assert_int_equal(
      sensitivity_of(whole)->checkpoints[sensitivity_of(whole)->checkpoint_count - 1].samples,
      1024);
  for (size_t i = 0; i < 3; i++) {
    assert_near(sensitivity_of(whole)->checkpoints[3].ranking[i],
                indices(part, SOBOL_TOTAL)[i].value, 1e-12);
  }
  finish(&large, whole);
  finish(&small, part);
}

static void failures_are_counted_and_located(void **state) {
  (void)state;
  Case c = {failing, .design = {TYPE("sample"), .samples = 1024}};
  Analysis *analysis = analyse(&c);
  assert_near(analysis->failed, 1024 * (M_PI - 2.5) / (2 * M_PI), 1);
  assert_int_equal(analysis->spreads[0].count, 1024 - analysis->failed);
  assert_int_equal(c.notes.count, 1);
  assert_non_null(strstr(c.notes.items[0].message, "These have x2 from 2.5"));
  assert_null(strstr(c.notes.items[0].message, "x1"));
  finish(&c, analysis);
}

static void morris_effects_of_a_plane_are_its_slopes(void **state) {
  (void)state;
  Case c = {linear, .design = {TYPE("morris"), .samples = 10}};
  Analysis *analysis = analyse(&c);
  for (size_t i = 0; i < 3; i++) {
    assert_near(indices(analysis, MORRIS_MU_STAR)[i].value, 2 * M_PI * (i == 1 ? 0 : 2 + i / 2),
                1e-12);
    assert_near(indices(analysis, MORRIS_SIGMA)[i].value, 0, 0);
  }
  size_t order[3];
  assert_true(sensitivity_rank(analysis, 0, 0, order));
  assert_memory_equal(order, ((size_t[]){2, 0, 1}), sizeof order);
  finish(&c, analysis);
}

static void a_sample_with_many_series_treats_them_alike(void **state) {
  (void)state;
  Case c = {linear, {TYPE("sample"), .samples = 65536}, .times = 300};
  Analysis *analysis = analyse(&c);
  const SampleStatistics *statistics = analysis->own;
  assert_near(statistics->mean, 10, 1e-4);
  assert_near(statistics->sd, M_PI * sqrt(13.0 / 3), 1e-3);
  assert_int_equal(analysis->spreads[0].count, 65536);
  assert_memory_equal(&analysis->spreads[0], &analysis->spreads[299], sizeof(Spread));
  assert_memory_equal(&statistics[0], &statistics[299], sizeof *statistics);
  finish(&c, analysis);
}

static int rising(const void *a, const void *b) { return *(const double *)a - *(const double *)b; }

static void quantiles_match_sorting_even_with_ties(void **state) {
  (void)state;
  for (uint64_t seed = 0; seed < 200; seed++) {
    double values[41], sorted[41];
    for (size_t i = 0; i < 41; i++) sorted[i] = values[i] = random_bits(seed, i) % (seed + 1);
    qsort(sorted, 41, sizeof *sorted, rising);
    assert_near(quantile_of(values, 41, 0.5), sorted[20], 0);
    assert_near(quantile_of(values, 41, 1), sorted[40], 0);
    assert_near(quantile_of(values, 41, 0.0625), (sorted[2] + sorted[3]) / 2, 0);
  }
}

/* From scipy.stats.t.ppf(0.975, n). */
static void quantiles_of_many_values_are_exact(void **state) {
  (void)state;
  enum { COUNT = 100001 };
  static double values[COUNT];
  for (size_t repeats = 1; repeats < COUNT; repeats *= 30)
    for (size_t rank = 0; rank < COUNT - 1; rank += 9999) {
      for (size_t i = 0; i < COUNT; i++) values[i * 7919 % COUNT] = floor((double)i / repeats);
      double expected = (floor((double)rank / repeats) + floor((rank + 1.0) / repeats)) / 2;
      assert_near(quantile_of(values, COUNT, (rank + 0.5) / (COUNT - 1)), expected, 1e-9);
    }
}

static void students_factor_matches_scipy(void **state) {
  (void)state;
  assert_near(student_95(3), 3.182446, 1e-6);
  assert_near(student_95(7), 2.364624, 1e-4);
  assert_near(student_95(30), 2.042272, 1e-6);
  assert_true(isnan(student_95(0)));
}

static void eigenvectors_satisfy_their_equation(void **state) {
  (void)state;
  const double matrix[] = {2, -1, 0, -1, 2, -1, 0, -1, 2};
  double diagonal[9], vectors[9];
  memcpy(diagonal, matrix, sizeof matrix);
  eigen_symmetric(diagonal, 3, vectors);
  assert_near(diagonal[0] * diagonal[4] * diagonal[8], 4, 1e-13);
  for (size_t i = 0; i < 9; i++) {
    double product = 0;
    for (size_t j = 0; j < 3; j++) product += matrix[i / 3 * 3 + j] * vectors[j * 3 + i % 3];
    assert_near(product, diagonal[i % 3 * 4] * vectors[i], 1e-14);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(sobol_indices_hold_at_any_mean_and_scale),
      cmocka_unit_test(an_output_spanning_hundreds_of_decades_does_not_overflow),
      cmocka_unit_test(variation_within_the_solvers_error_has_no_indices),
      cmocka_unit_test(intervals_cover_the_truth),
      cmocka_unit_test(a_checkpoint_is_the_smaller_study),
      cmocka_unit_test(failures_are_counted_and_located),
      cmocka_unit_test(morris_effects_of_a_plane_are_its_slopes),
      cmocka_unit_test(a_sample_with_many_series_treats_them_alike),
      cmocka_unit_test(quantiles_match_sorting_even_with_ties),
      cmocka_unit_test(quantiles_of_many_values_are_exact),
      cmocka_unit_test(students_factor_matches_scipy),
      cmocka_unit_test(eigenvectors_satisfy_their_equation),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
