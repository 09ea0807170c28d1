#include "methods/registry.h"
#include "methods/sobol/sobol.h"
#include "methods/space/space.h"
#include "sampling/design_json.h"
#include "sampling/normal.h"
#include "sampling/random.h"
#include "sampling/sequence.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#define assert_near(value, expected, tolerance)                                                    \
  assert_true(fabs((value) - (expected)) <= (tolerance))

#define TYPE(name) design_type_named(&ALL_DESIGN_TYPES, name)

static const Range unit_ranges[] = {{.kind = RANGE_UNIFORM, .high = 1},
                                    {.kind = RANGE_UNIFORM, .high = 1},
                                    {.kind = RANGE_UNIFORM, .high = 1}};

static double *all_values(const Design *design) {
  size_t count = design_instances(design);
  double *values = allocate(count * design->columns, sizeof *values);
  design_values(design, 0, count, values);
  return values;
}

/* From scipy.stats.qmc.Sobol(1111, scramble=False, bits=32), times 2^32. */
static void sequence_matches_scipy(void **state) {
  (void)state;
  static const uint64_t cases[][3] = {{0, 5, 3758096384},       {1, 77, 3590324224},
                                      {2, 1000, 2227175424},    {19, 54321, 3711369216},
                                      {500, 99999, 2346090496}, {1110, 70001, 1548582912}};
  for (size_t i = 0; i < COUNT_OF(cases); i++)
    assert_int_equal(sequence_bits(cases[i][0], cases[i][1]), cases[i][2]);
}

static void scrambling_keeps_one_point_in_each_cell(void **state) {
  (void)state;
  for (uint64_t seed = 0; seed < 5; seed++) {
    int cells[16][16] = {{0}}, strips[256] = {0};
    for (uint64_t i = 0; i < 256; i++) {
      int x = 16 * sequence_share(seed, 0, i), y = 16 * sequence_share(seed, 1, i);
      assert_int_equal(++cells[x][y], 1);
      assert_int_equal(++strips[(int)(256 * sequence_share(seed, 1000, i))], 1);
    }
  }
  assert_true(sequence_share(1, 0, 0) != sequence_share(2, 0, 0));
}

static void points_in_a_row_are_the_points_one_by_one(void **state) {
  (void)state;
  enum { COUNT = 600 };
  const uint64_t firsts[] = {0, 1, 65000, (1ULL << 31) - 7, SEQUENCE_LENGTH - COUNT};
  for (size_t k = 0; k < COUNT_OF(firsts); k++) {
    double shares[COUNT][2];
    sequence_shares(k, 200 * k, firsts[k], COUNT, &shares[0][1], 2);
    for (size_t i = 0; i < COUNT; i++)
      assert_true(shares[i][1] == sequence_share(k, 200 * k, firsts[k] + i));
  }
}

static void permutations_reach_every_index(void **state) {
  (void)state;
  for (uint64_t count = 1; count < 300; count += 7) {
    int seen[300] = {0};
    for (uint64_t i = 0; i < count; i++) seen[random_permuted(count, i, count)]++;
    for (uint64_t i = 0; i < count; i++) assert_int_equal(seen[i], 1);
  }
}

static void quantiles_match_closed_forms(void **state) {
  (void)state;
  assert_near(normal_quantile(0.975), NORMAL_95, 1e-14);
  assert_near(normal_quantile(1e-10), -6.361340902404056, 1e-13);
  const struct {
    Range range;
    double share, value;
  } cases[] = {
      {{.kind = RANGE_UNIFORM, .low = 2, .high = 6}, 0.25, 3},
      {{.kind = RANGE_LOGUNIFORM, .low = 1e-3, .high = 10}, 0.75, 1},
      {{.kind = RANGE_TRIANGULAR, .low = 0, .high = 4, .centre = 1}, 0.0625, 0.5},
      {{.kind = RANGE_TRIANGULAR, .low = 0, .high = 4, .centre = 0}, 0.75, 2},
      {{RANGE_NORMAL, -INFINITY, INFINITY, .centre = 5, .spread = 2}, 0.975, 5 + 2 * NORMAL_95},
      {{RANGE_NORMAL, 0, INFINITY, .centre = 0, .spread = 1}, 0.95, NORMAL_95},
      {{RANGE_LOGNORMAL, 0, INFINITY, .centre = 3, .spread = M_E}, 0.025, 3 * exp(-NORMAL_95)},
  };
  for (size_t i = 0; i < COUNT_OF(cases); i++) {
    assert_near(range_quantile(&cases[i].range, cases[i].share), cases[i].value, 1e-12);
    assert_near(range_share(&cases[i].range, cases[i].value), cases[i].share, 1e-12);
  }
}

static void values_do_not_depend_on_the_batch_or_the_count(void **state) {
  (void)state;
  static const char *const kinds[] = {"sample", "sobol", "morris"};
  for (size_t k = 0; k < COUNT_OF(kinds); k++) {
    Design design = {TYPE(kinds[k]), 3,         unit_ranges,
                     .samples = 16,  .seed = 7, .settings = &(SobolSettings){true}};
    Design longer = design;
    longer.samples = 64;
    assert_true(design.type->extends);
    double *values = all_values(&design), row[3];
    for (uint64_t i = 0; i < design_instances(&design); i++) {
      design_values(&longer, i, 1, row);
      assert_memory_equal(row, values + 3 * i, sizeof row);
    }
    release(values);
  }
}

static void a_latin_hypercube_fills_each_stratum(void **state) {
  (void)state;
  double *values = all_values(&(Design){TYPE("lhs"), 3, unit_ranges, .samples = 100});
  int seen[3][100] = {{0}};
  for (size_t i = 0; i < 300; i++) assert_int_equal(++seen[i % 3][(int)(100 * values[i])], 1);
  release(values);
}

static void a_trajectory_moves_each_column_once(void **state) {
  (void)state;
  double *values = all_values(&(Design){TYPE("morris"), 3, unit_ranges, .samples = 20});
  for (const double *points = values; points < values + 20 * 12; points += 12) {
    int moves_of_column[3] = {0}, moves_in_step[3] = {0};
    for (size_t i = 0; i < 9; i++) {
      if (points[i + 3] == points[i]) continue;
      assert_near(fabs(points[i + 3] - points[i]), 2.0 / 3, 1e-15);
      assert_int_equal(++moves_of_column[i % 3], 1);
      moves_in_step[i / 3]++;
    }
    assert_memory_equal(moves_in_step, ((int[]){1, 1, 1}), sizeof moves_in_step);
  }
  release(values);
}

static void mixing_gives_the_correlation(void **state) {
  (void)state;
  const Range normal = {RANGE_NORMAL, -INFINITY, INFINITY, .spread = 1};
  Design design = {TYPE("sample"), 2, (Range[]){normal, normal}, .samples = 4096,
                   .mixing = (double[]){1, 0, -0.8, 0.6}};
  double *values = all_values(&design), product = 0, square = 0;
  for (size_t i = 0; i < 4096; i++) {
    product += values[2 * i] * values[2 * i + 1] / 4096;
    square += values[2 * i + 1] * values[2 * i + 1] / 4096;
  }
  assert_near(product, -0.8, 0.005);
  assert_near(square, 1, 0.005);
  release(values);
}

static void a_design_survives_json_and_damage_is_refused(void **state) {
  (void)state;
  const Range ranges[] = {
      {RANGE_LEVELS, 0.1, 0.3, .levels = (double[]){0.3, 0.1}, .level_count = 2},
      {RANGE_LOGNORMAL, 0, INFINITY, .centre = 1.0 / 3, .spread = 2}};
  Requirement requirement = {1, 0, 2, -INFINITY, 4};
  Design design = {TYPE("design_space"), 2,         ranges,
                   .samples = 5,         .seed = 3, .settings = &(Specification){&requirement, 1}};
  json_t *json = design_to_json(&design);
  Design back;
  Arena arena = {0};
  Error error;
  assert_true(
      design_from_json(json, &ALL_DESIGN_TYPES, (DesignBounds){2, 2, 3}, &back, &arena, &error));
  double *before = all_values(&design), *after = all_values(&back);
  assert_memory_equal(before, after, 20 * sizeof *before);
  assert_memory_equal(((const Specification *)back.settings)->requirements, &requirement,
                      sizeof(Requirement));

  assert_false(
      design_from_json(json, &ALL_DESIGN_TYPES, (DesignBounds){2, 1, 3}, &back, &arena, &error));
  assert_false(
      design_from_json(json, &ALL_DESIGN_TYPES, (DesignBounds){3, 2, 3}, &back, &arena, &error));
  json_object_set_new(json, "samples", json_integer(-1));
  assert_false(
      design_from_json(json, &ALL_DESIGN_TYPES, (DesignBounds){2, 2, 3}, &back, &arena, &error));
  release(before);
  release(after);
  json_decref(json);
  arena_free(&arena);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(sequence_matches_scipy),
      cmocka_unit_test(scrambling_keeps_one_point_in_each_cell),
      cmocka_unit_test(points_in_a_row_are_the_points_one_by_one),
      cmocka_unit_test(permutations_reach_every_index),
      cmocka_unit_test(quantiles_match_closed_forms),
      cmocka_unit_test(values_do_not_depend_on_the_batch_or_the_count),
      cmocka_unit_test(a_latin_hypercube_fills_each_stratum),
      cmocka_unit_test(a_trajectory_moves_each_column_once),
      cmocka_unit_test(mixing_gives_the_correlation),
      cmocka_unit_test(a_design_survives_json_and_damage_is_refused),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
