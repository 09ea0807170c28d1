/* Sums that are gathered in pieces, against plain loops over all the instances. */
#include "analysis/sensitivity.h"
#include "methods/method.h"
#include "methods/registry.h"
#include "methods/sample/statistics.h"
#include "methods/sobol/sobol.h"
#include "sampling/random.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

#define assert_near(value, expected, tolerance)                                                    \
  assert_true(fabs((value) - (expected)) <= (tolerance))

#define TYPE(name) design_type_named(&ALL_DESIGN_TYPES, name)

enum { SHIFTED, GAPPY, CLIPPED, STEEP, RISING, OUTPUTS };

typedef struct {
  Problem problem;
  Design design;
  Batch all;
  Arena arena;
  _Atomic uint64_t instances_read;
} Solved;

static void solve(Solved *study, const DesignType *type, uint64_t samples, size_t times) {
  static const Parameter parameters[] = {
      {.name = "x1", .unit = ""}, {.name = "x2", .unit = ""}, {.name = "x3", .unit = ""}};
  static const size_t varied[] = {0, 1, 2};
  static const double clock[1024] = {0};
  static const Output outputs[OUTPUTS] = {
      {"a", "", false}, {"b", "", false}, {"c", "", false}, {"d", "", false}, {"e", "", false}};
  static const Range ranges[] = {{RANGE_UNIFORM, -M_PI, M_PI, .spread = 0},
                                 {RANGE_UNIFORM, -M_PI, M_PI, .spread = 0},
                                 {RANGE_UNIFORM, -M_PI, M_PI, .spread = 0}};
  static const SobolSettings settings = {.second_order = true};
  *study = (Solved){{parameters, 3, varied, 3, clock, times, outputs, .output_count = OUTPUTS},
                    .design = {type, 3, ranges, samples, .settings = &settings}};
  size_t count = design_instances(&study->design);
  study->all = batch_allocate(&study->problem, count, &study->arena);
  double *values = arena_allocate(&study->arena, 3 * count, sizeof *values);
  design_values(&study->design, 0, count, values);
  study->all.values = values;
  for (size_t row = 0; row < count * times; row++) {
    const double *x = values + 3 * (row / times);
    double y = sin(x[0]) * (1 + 0.1 * pow(x[2], 4)) + 7 * pow(sin(x[1]), 2);
    double *out = study->all.outputs + row * OUTPUTS;
    out[SHIFTED] = 1e6 + y;
    out[GAPPY] = x[1] > 2.5 ? NAN : y;
    out[CLIPPED] = y < 0 ? y : fmin(floor(y), 6);
    out[STEEP] = exp(40 * x[0] + x[1]);
    out[RISING] = (double)row;
    study->all.status[row] = x[2] > 3.1 ? STATUS_NONFINITE : STATUS_OK;
  }
}

static double output_of(const Solved *study, size_t instance, size_t output) {
  return study->all.status[instance] ? NAN : study->all.outputs[instance * OUTPUTS + output];
}

static bool read_block(void *source, uint64_t first, Batch *batch, Error *error) {
  (void)error;
  Solved *study = source;
  size_t times = study->problem.time_count, rows = batch->count * times;
  memcpy(batch->outputs, study->all.outputs + first * times * OUTPUTS,
         rows * OUTPUTS * sizeof(double));
  memcpy(batch->status, study->all.status + first * times, rows);
  study->instances_read += batch->count;
  return true;
}

static Analysis *analyse(StoredResults results) {
  Notes notes = {0};
  Analysis *analysis = method_analyse(&results, NULL, &notes, &(Error){0});
  assert_non_null(analysis);
  notes_free(&notes);
  return analysis;
}

static Analysis *analyse_stored(Solved *study) {
  return analyse(
      (StoredResults){&study->problem, &study->design, .read = read_block, .source = study});
}

/* In blocks of this length, in random order, every other one by way of a second gathering. */
static Analysis *analyse_in_pieces(Solved *study, size_t length) {
  StoredResults results = {&study->problem, .design = &study->design};
  size_t count = study->all.count, blocks = (count + length - 1) / length;
  StudySums *sums[] = {method_open_sums(&results, 0, count), method_open_sums(&results, 0, count)};
  for (size_t i = 0; i < blocks; i++) {
    size_t first = random_permuted(length, i, blocks) * length;
    Batch block = batch_part(&study->problem, &study->all, first,
                             count - first < length ? count - first : length);
    assert_false(gathering_finish(sums[0]->gathering));
    gathering_add(sums[i % 2]->gathering, first, &block);
    if (i % 16 != 15 && i + 1 < blocks) continue;
    Text bytes = {0};
    gathering_export(sums[1]->gathering, true, &bytes);
    assert_true(gathering_import(sums[0]->gathering, bytes.data, bytes.length));
    assert_true(!bytes.length || !gathering_import(sums[0]->gathering, bytes.data, bytes.length));
    text_free(&bytes);
  }
  assert_true(gathering_finish(sums[0]->gathering));
  results.sums = sums[0];
  Analysis *analysis = analyse(results);
  method_close_sums(sums[0]);
  method_close_sums(sums[1]);
  return analysis;
}

static void assert_same_indices(const Analysis *a, const Analysis *b) {
  size_t series = a->problem->time_count * OUTPUTS;
  const Sensitivity *one = sensitivity_of(a), *other = sensitivity_of(b);
  for (size_t i = 0; i < one->table_count; i++)
    assert_memory_equal(one->tables[i].estimates, other->tables[i].estimates,
                        series * one->tables[i].width * sizeof(Estimate));
  for (size_t i = 0; i < one->checkpoint_count; i++)
    assert_memory_equal(one->checkpoints[i].ranking, other->checkpoints[i].ranking,
                        series * 3 * sizeof(double));
  assert_memory_equal(a->spreads, b->spreads, series * sizeof(Spread));
  assert_int_equal(a->failed, b->failed);
}

static void indices_have_the_same_bits_in_any_order(void **state) {
  (void)state;
  const DesignType *types[] = {TYPE("sobol"), TYPE("morris")};
  for (size_t i = 0; i < COUNT_OF(types); i++) {
    Solved study;
    solve(&study, types[i], 45001, 1);
    Analysis *whole = analyse_stored(&study);
    assert_int_equal(study.instances_read, study.all.count);
    for (size_t length = 301; length < 1000000; length *= 13) {
      Analysis *pieced = analyse_in_pieces(&study, length);
      assert_same_indices(whole, pieced);
      analysis_free(pieced);
    }
    analysis_free(whole);
    arena_free(&study.arena);
  }
}

static void many_series_are_taken_in_passes_with_the_same_bits(void **state) {
  (void)state;
  Solved study;
  solve(&study, TYPE("sobol"), 257, 620);
  for (size_t i = 0; i < study.all.count * 620 * OUTPUTS; i++)
    if (i % ((size_t)620 * OUTPUTS) % 97) study.all.outputs[i] = 1;
  Analysis *passes = analyse_stored(&study), *at_once = analyse_in_pieces(&study, 2056);
  assert_true(study.instances_read > study.all.count);
  assert_same_indices(passes, at_once);
  analysis_free(passes);
  analysis_free(at_once);
  arena_free(&study.arena);
}

/* The first order of x1, its total, and the second order of x1 and x3, by their definitions. */
static void define_indices(const Solved *study, size_t output, size_t rows, double *indices) {
  enum { A = 0, AB = 1, BA = 4, B = 7, MEMBERS = 8 };
  long double centre = 0, count = 0, sum = 0, squares = 0, first[3] = {0}, total = 0, joint = 0;
  for (int pass = 0; pass < 2; pass++) {
    long double mean = pass ? centre / (count * MEMBERS) : 0;
    for (size_t row = 0; row < rows; row++) {
      long double y[MEMBERS], all = 0;
      for (size_t i = 0; i < MEMBERS; i++) {
        y[i] = output_of(study, row * MEMBERS + i, output) - mean;
        all += y[i];
      }
      if (isnan(all)) continue;
      centre += pass ? 0 : all;
      count += !pass;
      if (!pass) continue;
      sum += y[A] + y[B];
      squares += y[A] * y[A] + y[B] * y[B];
      for (size_t i = 0; i < 3; i++) first[i] += y[B] * (y[AB + i] - y[A]);
      total += (y[AB] - y[A]) * (y[AB] - y[A]) / 2;
      joint += y[BA] * y[AB + 2] - y[A] * y[B];
    }
  }
  long double spread = (squares - sum * sum / (2 * count)) / 2;
  indices[0] = (double)(first[0] / spread);
  indices[1] = (double)(total / spread);
  indices[2] = (double)((joint - first[0] - first[2]) / spread);
}

static void joined_spans_give_the_indices_as_defined(void **state) {
  (void)state;
  Solved study;
  solve(&study, TYPE("sobol"), 45001, 1);
  Analysis *analysis = analyse_in_pieces(&study, 5000);
  const Sensitivity *found = sensitivity_of(analysis);
  for (size_t output = 0; output < OUTPUTS; output++) {
    double expected[3];
    define_indices(&study, output, 45001, expected);
    assert_near(found->tables[SOBOL_FIRST].estimates[3 * output].value, expected[0], 1e-11);
    assert_near(found->tables[SOBOL_TOTAL].estimates[3 * output].value, expected[1], 1e-11);
    assert_near(found->tables[SOBOL_SECOND].estimates[3 * output + 1].value, expected[2], 1e-11);
    for (const Checkpoint *it = found->checkpoints; it->samples < 45001; it++) {
      define_indices(&study, output, it->samples, expected);
      assert_near(it->ranking[3 * output], expected[1], 1e-10 * expected[1]);
    }
  }
  analysis_free(analysis);
  arena_free(&study.arena);
}

static void a_whole_permutation_is_that_of_each_index(void **state) {
  (void)state;
  uint64_t places[1100];
  for (uint64_t count = 1; count < COUNT_OF(places); count += 1 + count / 8) {
    random_permutation(count, count, places);
    for (uint64_t i = 0; i < count; i++)
      assert_int_equal(places[i], random_permuted(count, i, count));
  }
}

static int rising(const void *a, const void *b) {
  return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static void check_statistics(const Solved *study, size_t output, const SampleStatistics *found) {
  double *sorted = allocate(study->all.count, sizeof *sorted);
  size_t count = 0;
  long double sum = 0, squares = 0;
  for (size_t i = 0; i < study->all.count; i++)
    if (!isnan(output_of(study, i, output))) sorted[count++] = output_of(study, i, output);
  qsort(sorted, count, sizeof *sorted, rising);
  for (size_t i = 0; i < count; i++) sum += sorted[i];
  for (size_t i = 0; i < count; i++) squares += powl(sorted[i] - sum / count, 2);
  assert_near(found->mean, (double)(sum / count), 1e-11 * fabs(found->mean));
  assert_near(found->sd, sqrt((double)(squares / (count - 1))), 1e-11 * found->sd);
  const double shares[] = {0.05, 0.5, 0.95}, quantiles[] = {found->p05, found->p50, found->p95};
  for (size_t i = 0; i < 3; i++) {
    double position = shares[i] * (double)(count - 1);
    double low = sorted[(size_t)position], high = sorted[(size_t)ceil(position)];
    assert_near(quantiles[i], low + (position - floor(position)) * (high - low),
                found->bound * fmax(fabs(low), fabs(high)));
  }
  release(sorted);
}

static void quantiles_are_exact_if_stored_and_else_within_their_bound(void **state) {
  (void)state;
  for (uint64_t samples = 2; samples < 300000; samples *= 7) {
    Solved study;
    solve(&study, TYPE("sample"), samples, 1);
    Analysis *stored = analyse_stored(&study), *pieced = analyse_in_pieces(&study, 1000);
    const SampleStatistics *exact = stored->own, *bounded = pieced->own;
    for (size_t output = 0; output < OUTPUTS; output++) {
      assert_near(exact[output].bound, 0, 0);
      assert_true(bounded[output].bound < (output == STEEP ? 0.07 : 0.005));
      assert_memory_equal(&exact[output].mean, &bounded[output].mean, sizeof(double));
      check_statistics(&study, output, &exact[output]);
      check_statistics(&study, output, &bounded[output]);
    }
    analysis_free(stored);
    analysis_free(pieced);
    arena_free(&study.arena);
  }
}

static void a_sample_is_read_twice(void **state) {
  (void)state;
  const DesignType *types[] = {TYPE("sample"), TYPE("lhs")};
  for (size_t i = 0; i < COUNT_OF(types); i++) {
    Solved study;
    solve(&study, types[i], 100000, 8);
    /* No sample gives its values in order. */
    for (size_t row = 0; row < 800000; row++) study.all.outputs[row * OUTPUTS + RISING] = 0;
    analysis_free(analyse_stored(&study));
    assert_int_equal(study.instances_read, 2 * study.all.count);
    arena_free(&study.arena);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(indices_have_the_same_bits_in_any_order),
      cmocka_unit_test(many_series_are_taken_in_passes_with_the_same_bits),
      cmocka_unit_test(joined_spans_give_the_indices_as_defined),
      cmocka_unit_test(quantiles_are_exact_if_stored_and_else_within_their_bound),
      cmocka_unit_test(a_whole_permutation_is_that_of_each_index),
      cmocka_unit_test(a_sample_is_read_twice),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
