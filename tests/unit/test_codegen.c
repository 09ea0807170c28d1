/* The code generator, without a device. Matrices are read back as the comments in
 * kernels/operators/ describe their layouts. */
#include "codegen/program.h"
#include "methods/registry.h"
#include "model/system/linear.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

enum { SIZE = 37 /* fills no panel or slice exactly */ };

static const Target LANES = {
    .width = 4, .span = 1, .team = 1, .teams = 1, .fast_capacity = 1000, .own_capacity = 1000};
static const Target GROUPS = {
    .width = 1, .span = 1, .team = 32, .teams = 4, .fast_capacity = 1000, .own_capacity = 28};

typedef struct {
  double at[SIZE][SIZE];
} FullMatrix;

typedef bool HasEntry(int row, int column);
static bool everywhere(int row, int column) { return row >= 0 && column >= 0; }
static bool scattered(int row, int column) { return column == row * 17 % SIZE; }
static bool above_diagonal(int row, int column) { return row < column; }
static bool in_short_chains(int row, int column) { return column == row + 13; }
static double entry(int row, int column) { return 1 + row * SIZE + column; }

static Expr matrix_node(Graph *graph, Op op, HasEntry *has_entry) {
  int32_t *rows = arena_allocate(&graph->arena, (size_t)SIZE * SIZE, sizeof *rows);
  int32_t *columns = arena_allocate(&graph->arena, (size_t)SIZE * SIZE, sizeof *columns);
  double *values = arena_allocate(&graph->arena, (size_t)SIZE * SIZE, sizeof *values);
  Pattern *pattern = arena_allocate(&graph->arena, 1, sizeof *pattern);
  *pattern = (Pattern){.rows = SIZE, .columns = SIZE, .row = rows, .column = columns};
  for (int column = 0; column < SIZE; column++)
    for (int row = 0; row < SIZE; row++) {
      if (!has_entry(row, column)) continue;
      rows[pattern->count] = row;
      columns[pattern->count] = column;
      values[pattern->count++] = entry(row, column);
    }
  Expr entries = expr_table(graph, values, pattern->count),
       state = expr_leaf(graph, OP_STATE, 0, SIZE);
  if (op == OP_PRODUCT) return expr_product(graph, pattern, entries, state);
  return expr_make(
      graph,
      (Node){.op = op, .length = SIZE, .arguments = {entries, state, state}, .data = pattern});
}

static void read_panels(const int32_t *panels, const double *stored, int height, int depth,
                        FullMatrix *full) {
  for (int row = 0; row < SIZE; row++) {
    const int32_t *panel = &panels[(ptrdiff_t)3 * (row / height)];
    for (int column = panel[0]; column < panel[1]; column++) {
      int at = column - panel[0];
      full->at[row][column] +=
          stored[panel[2] + (at / depth * height + row % height) * depth + at % depth];
    }
  }
}

static void read_blocks(const MatrixLayout *layout, const double *stored, FullMatrix *full) {
  for (size_t at = 0; at < layout->structure_size; at += BLOCK_NUMBERS) {
    const int32_t *block = layout->structure + at, rows = block[BLOCK_ROWS];
    for (int i = 0; i < rows * block[BLOCK_COLUMNS]; i++)
      full->at[block[BLOCK_ROW] + i % rows][block[BLOCK_COLUMN] + i / rows] +=
          stored[block[BLOCK_OFFSET] + i];
  }
}

static void read_slices(const int32_t *starts, const double *stored, int height, FullMatrix *full) {
  const int32_t *columns = starts + (SIZE + height - 1) / height + 1;
  for (int row = 0; row < SIZE; row++)
    for (int at = starts[row / height] + row % height; at < starts[row / height + 1]; at += height)
      full->at[row][columns[at]] += stored[at];
}

static void read_columns(const int32_t *starts, const double *stored, FullMatrix *full) {
  for (int column = 0; column < SIZE; column++)
    for (int at = starts[column]; at < starts[column + 1]; at++)
      full->at[starts[SIZE + 1 + at]][column] += stored[at];
}

/* No round may write a row twice, or read one that it or a later round writes. */
static void read_rounds(const int32_t *structure, const double *stored, FullMatrix *full) {
  const int32_t rounds = structure[0], *starts = structure + 1, *places = starts + rounds + 1;
  for (int round = 0; round < rounds; round++)
    for (ptrdiff_t at = starts[round]; at < starts[round + 1]; at++) {
      int row = places[2 * at], column = places[2 * at + 1];
      full->at[row][column] += stored[at];
      for (ptrdiff_t other = starts[round]; other < starts[rounds]; other++) {
        assert_int_not_equal(places[2 * other], column);
        if (other != at && other < starts[round + 1]) assert_int_not_equal(places[2 * other], row);
      }
    }
}

static void check_layout(Op op, HasEntry *has_entry, Target target, LayoutKind expected) {
  Graph graph = {0};
  Expr root = matrix_node(&graph, op, has_entry);
  lay_out_matrices(&graph, &root, 1, &target);
  const MatrixLayout *layout = expr_node(&graph, root).data;
  assert_int_equal(layout->kind, expected);
  double *stored = expr_evaluate(&graph, expr_node(&graph, root).arguments[0], &(Bindings){0});
  FullMatrix full = {0};
  if (expected == LAYOUT_PANELS || expected == LAYOUT_WIDE_PANELS)
    read_panels(layout->structure, stored, panel_height(&target), expected == LAYOUT_PANELS ? 1 : 4,
                &full);
  if (expected == LAYOUT_DENSE) read_blocks(layout, stored, &full);
  if (expected == LAYOUT_SLICES)
    read_slices(layout->structure, stored, slice_height(&target), &full);
  if (expected == LAYOUT_COLUMNS) read_columns(layout->structure, stored, &full);
  if (expected == LAYOUT_ROUNDS) read_rounds(layout->structure, stored, &full);
  for (int row = 0; row < SIZE; row++)
    for (int column = 0; column < SIZE; column++)
      assert_true(full.at[row][column] == (has_entry(row, column) ? entry(row, column) : 0));
  release(stored);
  graph_free(&graph);
}

static void each_layout_holds_its_matrix(void **state) {
  (void)state;
  const Target targets[] = {LANES, GROUPS};
  for (size_t i = 0; i < COUNT_OF(targets); i++) {
    check_layout(OP_PRODUCT, everywhere, targets[i], i ? LAYOUT_WIDE_PANELS : LAYOUT_PANELS);
    check_layout(OP_PRODUCT, scattered, targets[i], LAYOUT_SLICES);
    check_layout(OP_SUBSTITUTE, above_diagonal, targets[i], LAYOUT_COLUMNS);
    check_layout(OP_SUBSTITUTE, in_short_chains, targets[i], LAYOUT_ROUNDS);
  }
  check_layout(OP_PRODUCT, above_diagonal, LANES, LAYOUT_PANELS);
  Target blas = GROUPS;
  blas.split = true;
  check_layout(OP_PRODUCT, above_diagonal, blas, LAYOUT_DENSE);
  check_layout(OP_PRODUCT, scattered, blas, LAYOUT_SLICES);
}

static void storage_spills_to_the_record_and_shares_tables(void **state) {
  (void)state;
  static const double values[SIZE] = {1, 2};
  static const int32_t first[] = {1, 2, 3}, second[] = {4, 5};
  Graph graph = {0};
  Expr small = expr_table(&graph, values, 3), large = expr_table(&graph, values, SIZE);
  Storage storage = {.graph = &graph,
                     .target = {.fast_capacity = 10},
                     .places = allocate(graph.count, sizeof(StoragePlace))};
  const struct {
    size_t size;
    StoragePlace place;
  } requests[] = {
      {6, {SPACE_FAST, 0}}, {5, {SPACE_KEPT, 0}}, {4, {SPACE_FAST, 6}}, {1, {SPACE_KEPT, 5}}};
  for (size_t i = 0; i < COUNT_OF(requests); i++) {
    StoragePlace place = storage_take(&storage, SPACE_FAST, requests[i].size);
    assert_int_equal(place.space, requests[i].place.space);
    assert_int_equal(place.offset, requests[i].place.offset);
  }
  for (int time = 0; time < 2; time++) {
    assert_int_equal(storage_table(&storage, small).offset, 0);
    assert_int_equal(storage_table(&storage, large).offset, 32); /* a whole cache line on */
    assert_int_equal(storage_indices(&storage, first, COUNT_OF(first)), 0);
    assert_int_equal(storage_indices(&storage, second, COUNT_OF(second)), 3);
  }
  assert_int_equal(storage.table_size, 32 + SIZE);
  assert_int_equal(storage.index_size, 5);
  storage_free(&storage);
  graph_free(&graph);
}

static Phases plan_phases(Storage *storage, Expr value) {
  RoutineStore store = {value, {SPACE_KEPT, 0}};
  return phases_plan(storage,
                     &(Routine){.stores = &store, .store_count = 1, .level = LEVEL_DYNAMIC});
}

static void only_reading_other_elements_starts_a_phase(void **state) {
  (void)state;
  Graph graph = {0};
  Storage storage = {.graph = &graph, .target = GROUPS};
  Expr y = expr_leaf(&graph, OP_STATE, 0, SIZE), square = expr_multiply(&graph, y, y);
  Expr sum = expr_unary(&graph, OP_SUM, square);
  const struct {
    Expr value;
    int phases;
    bool stores_square;
  } cases[] = {{expr_add(&graph, square, y), 1, false},
               {expr_add(&graph, square, expr_shift(&graph, y, 1, SIZE)), 1, false},
               {expr_shift(&graph, square, 1, SIZE), 2, true},
               {expr_multiply(&graph, square, sum), 2, false}};
  for (size_t i = 0; i < COUNT_OF(cases); i++) {
    Phases phases = plan_phases(&storage, cases[i].value);
    assert_int_equal(phases.count, cases[i].phases);
    assert_int_equal(phases.slots[square].stored, cases[i].stores_square);
    phases_free(&phases);
  }
  graph_free(&graph);
}

static void a_costly_vector_is_not_computed_twice(void **state) {
  (void)state;
  Graph graph = {0};
  Storage storage = {.graph = &graph, .target = GROUPS};
  Expr costly = expr_unary(&graph, OP_EXP, expr_leaf(&graph, OP_STATE, 0, SIZE));
  Phases phases =
      plan_phases(&storage, expr_multiply(&graph, costly, expr_unary(&graph, OP_SUM, costly)));
  assert_true(phases.slots[costly].stored);
  phases_free(&phases);
  graph_free(&graph);
}

static void a_wide_team_leaves_costly_scalars_to_one_member(void **state) {
  (void)state;
  for (size_t team = 32; team <= 64; team += 32) {
    Graph graph = {0};
    Storage storage = {.graph = &graph, .target = GROUPS};
    storage.target.team = team;
    Expr y = expr_leaf(&graph, OP_STATE, 0, SIZE);
    Expr inner = expr_unary(&graph, OP_EXP, expr_leaf(&graph, OP_TIME, 0, 0));
    Expr law = expr_unary(&graph, OP_SIN, inner);
    Phases phases = plan_phases(&storage, expr_multiply(&graph, law, y));
    assert_int_equal(phases.slots[law].by_leader, team > 32);
    assert_int_equal(phases.slots[law].stored, team > 32);
    assert_false(phases.slots[inner].stored);
    assert_int_equal(phases.count, team > 32 ? 2 : 1);
    phases_free(&phases);
    graph_free(&graph);
  }
}

/* Each link is read while the next is written, so two places serve a chain of any length. */
static void temporaries_share_memory_across_barriers(void **state) {
  (void)state;
  enum { LINKS = 6 };
  for (size_t room = 1; room <= 2; room++) {
    Graph graph = {0};
    Storage storage = {.graph = &graph, .target = GROUPS};
    storage.target.fast_capacity = room * round_up(SIZE, 4);
    Expr links[LINKS], value = expr_leaf(&graph, OP_STATE, 0, SIZE);
    for (size_t i = 0; i < LINKS; i++) {
      links[i] = expr_multiply(&graph, value, value);
      value = expr_shift(&graph, links[i], 1, SIZE);
    }
    Phases phases = plan_phases(&storage, value);
    assert_int_equal(phases.count, LINKS + 1);
    for (size_t i = 1; i < LINKS; i++) {
      StoragePlace a = phases.slots[links[i - 1]].place, b = phases.slots[links[i]].place;
      assert_true(a.space != b.space || a.offset + SIZE <= b.offset || b.offset + SIZE <= a.offset);
    }
    assert_int_equal(storage.fast_peak, room * round_up(SIZE, 4));
    assert_int_equal(storage.kept_peak, (2 - room) * round_up(SIZE, 4));
    phases_free(&phases);
    graph_free(&graph);
  }
}

typedef struct {
  Study *study;
  System system;
  Program program;
} Compiled;

/* `number` is a parameter's value, the last time and a factor of the tolerance. */
static void compile(Compiled *compiled, const char *word, double number, const char *mechanism,
                    Target target, bool stiff) {
  char *text = format_string(
      "local pb = require 'pbsweep'\n"
      "local word, number = '%s', %.17g\n"
      "local fixed, varied, output = word .. '_f', word .. '_v', word .. '_o'\n"
      "local function rate(x, p) return p[fixed] * p[varied] * x.d end\n"
      "return pb.study { times = { 0.25, number }, solver = { rtol = number * 1e-6 },\n"
      "  outputs = { output }, analysis = pb.cases { { [varied] = 1 }, { [varied] = number } },\n"
      "  model = pb.model { parameters = { [fixed] = number, [varied] = 2 },\n"
      "    grid = pb.grid.geometric { d_min = 0.5, classes = 9 },\n"
      "    initial = pb.psd.monodisperse { d = 1 }, %s\n"
      "    outputs = { [output] = function(p, s) return p[fixed] * s.volume end } } }\n",
      word, number, mechanism);
  Error error = {0};
  *compiled = (Compiled){
      .study = study_load(&(StudyRequest){.path = "tank.lua", .text = text}, NULL, &error)};
  release(text);
  if (!compiled->study ||
      !system_build(&compiled->system, &compiled->study->problem, 0, NULL, &error))
    fail_msg("%s", error.message);
  system_find_linear_form(&compiled->system);
  target.integrator =
      integrator_for((IntegratorUse){&compiled->system, stiff ? STIFF_IN_LOSSES : NOT_STIFF, NULL});
  program_generate(&compiled->program, &compiled->system, &compiled->study->problem, target);
}

static void compiled_free(Compiled *compiled) {
  program_free(&compiled->program);
  system_free(&compiled->system);
  study_free(compiled->study);
}

static const char LINEAR[] = "outflow = { rate = rate },";
static const char NONLINEAR[] =
    "aggregation = { kernel = function(a, b, p) return rate(a, p) + rate(b, p) end },";

static void names_and_values_never_enter_the_source(void **state) {
  (void)state;
  const char *const mechanisms[] = {LINEAR, NONLINEAR};
  for (size_t i = 0; i < 2 * COUNT_OF(mechanisms); i++) {
    Compiled one, other;
    Target target = i % 2 ? GROUPS : LANES;
    compile(&one, "quince", 1.234567, mechanisms[i / 2], target, false);
    compile(&other, "medlar", 1, mechanisms[i / 2], target, false);
    assert_string_equal(one.program.source.data, other.program.source.data);
    assert_null(strstr(one.program.source.data, "quince"));
    assert_null(strstr(one.program.source.data, "234567"));
    compiled_free(&one);
    compiled_free(&other);
  }
}

/* The number that follows this text in the source. */
static size_t number_after(const Program *program, const char *text) {
  const char *found = strstr(program->source.data, text);
  assert_non_null(found);
  return strtoul(found + strlen(text), NULL, 10);
}

static void the_tables_hold_what_the_source_says(void **state) {
  (void)state;
  Compiled compiled;
  compile(&compiled, "quince", 3, NONLINEAR, LANES, false);
  const Program *program = &compiled.program;
  const Problem *problem = &compiled.study->problem;
  size_t bytes = 0, single_bytes = 0, index_bytes = 0;
  double *table = program_table(program, &compiled.system, problem, problem->solver, &bytes);
  assert_true(table[number_after(program, "#define RTOL table[")] == 3 * 1e-6);
  assert_true(table[number_after(program, "#define LAST_TIME table[")] == 3);
  const double times[] = {0.25, 3, 3};
  assert_memory_equal(table + number_after(program, "#define TIMES (table + "), times,
                      sizeof times);

  int32_t *index = program_indices(program, problem, &index_bytes);
  assert_int_equal(index[number_after(program, "#define TIME_COUNT index[")], 2);
  assert_int_equal(index[number_after(program, "#define RESULT_SIZE index[")],
                   RESULT_HEAD + 2 * (ROW_OUTPUTS + 1));

  compiled.program.target.single = true;
  float *singles =
      program_table(program, &compiled.system, problem, problem->solver, &single_bytes);
  assert_int_equal(2 * single_bytes, bytes);
  for (size_t i = 0; i < bytes / sizeof *table; i++) assert_true(singles[i] == (float)table[i]);
  release(singles);
  release(index);
  release(table);
  compiled_free(&compiled);
}

static void each_kind_of_system_gets_its_integrator(void **state) {
  (void)state;
  const struct {
    const char *mechanism;
    bool stiff;
    const char *file;
    size_t stages; /* of Bogacki and Shampine's pair; 1 + 2 + ... + 6 Euler steps */
  } cases[] = {{"", false, "integrators/none.cl", 0},
               {LINEAR, false, "integrators/exact.cl", 0},
               {NONLINEAR, false, "integrators/explicit.cl", 8},
               {LINEAR, true, "integrators/implicit.cl", 21}};
  for (size_t i = 0; i < COUNT_OF(cases); i++) {
    Compiled compiled;
    compile(&compiled, "quince", 3, cases[i].mechanism, LANES, cases[i].stiff);
    const char *source = compiled.program.source.data;
    assert_non_null(strstr(source, cases[i].file));
    assert_int_equal(number_after(&compiled.program, "#define STAGES "), cases[i].stages);
    /* The state follows the Control. */
    size_t fields = 0;
    for (const char *at = strstr(source, "#define CONTROL_FIELDS"); *at != '\n'; at++)
      fields += strncmp(at, "X(", 2) == 0;
    assert_int_equal(number_after(&compiled.program, "#define SAVED_STATE (kept + "), fields);
    compiled_free(&compiled);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(each_layout_holds_its_matrix),
      cmocka_unit_test(storage_spills_to_the_record_and_shares_tables),
      cmocka_unit_test(only_reading_other_elements_starts_a_phase),
      cmocka_unit_test(a_costly_vector_is_not_computed_twice),
      cmocka_unit_test(a_wide_team_leaves_costly_scalars_to_one_member),
      cmocka_unit_test(temporaries_share_memory_across_barriers),
      cmocka_unit_test(names_and_values_never_enter_the_source),
      cmocka_unit_test(the_tables_hold_what_the_source_says),
      cmocka_unit_test(each_kind_of_system_gets_its_integrator)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
