/* What the strategy blas asks of a device, counted on the way to the real one. */
#include "device/session.h"
#include "engine/engine.h"
#include "methods/registry.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include <cmocka.h>

enum { INSTANCES = 12, SMALL_GRID = 64 };

/* With a constant kernel b and breakage at the rate s v into uniform fragments, the number N of
 * particles in a volume V follows dN/dt = s V - b N^2 / 2. */
static const char STUDY[] =
    "local pb = require 'pbsweep'\n"
    "local classes, aggregates = %d, %s\n"
    "return pb.study { times = { 0, 0.1 }, outputs = { 'number', 'volume' },\n"
    "  solver = { rtol = 1e-4 }, analysis = pb.sample { vary = { b = pb.uniform(0, 1) },\n"
    "  samples = 4 }, model = pb.model { parameters = { b = 1 },\n"
    "    grid = pb.grid.geometric { d_min = 2 ^ -6, shape_factor = 1,\n"
    "      ratio = 2 ^ (28 / classes), classes = classes },\n"
    "    initial = pb.psd.exponential { mean_volume = 0.5 },\n"
    "    aggregation = aggregates and { kernel = function(_, _, p) return p.b end } or nil,\n"
    "    breakage = { rate = function(x, p) return (aggregates and 0.01 or p.b) * x.v end,\n"
    "      fragments = pb.laws.fragments.uniform() } } }\n";

static const DeviceOperations *real;
static struct {
  double entries; /* of matrices, times the instances that they multiplied */
  size_t draining_reads;
} counted;

static bool multiply(DeviceQueue *queue, const BatchedProduct *product, Error *error) {
  counted.entries += (double)(product->rows * product->columns * product->count);
  return real->multiply(queue, product, error);
}

static bool read_after_all(DeviceQueue *queue, DeviceBuffer *from, void *to, size_t bytes,
                           Error *error) {
  counted.draining_reads++;
  return real->read(queue, from, to, bytes, error);
}

typedef struct {
  DeviceList devices;
  Study *study;
  Notes notes;
  Engine *engine;
} Rig;

static void rig_open(Rig *rig, int classes, bool aggregates, Strategy strategy) {
  static DeviceOperations counting; /* the context's open device keeps a pointer to it */
  char text[sizeof STUDY + 32];
  snprintf(text, sizeof text, STUDY, classes, aggregates ? "true" : "false");
  Error error = {0};
  *rig =
      (Rig){.study = study_load(&(StudyRequest){.path = "tank.lua", .text = text}, NULL, &error)};
  if (!rig->study || !devices_list(&rig->devices, &error) ||
      !devices_choose(&rig->devices, NULL, &error)) {
    fail_msg("%s", error.message);
    return;
  }
  DeviceInfo *device = rig->devices.items;
  real = device->operations;
  counting = *real;
  counting.multiply = multiply;
  counting.read = read_after_all;
  device->operations = &counting;
  if (strategy == STRATEGY_AUTO) { /* to plan for, not to run on */
    device->kind = DEVICE_GPU;
    device->width_f32 = device->width_f64 = 1;
    strcpy(device->name, "a card");
    strcpy(device->platform, "its driver");
  }
  rig->engine = engine_open(&rig->study->problem, device, (EngineOptions){.strategy = strategy},
                            &rig->notes, &error);
  if (!rig->engine) fail_msg("%s", error.message);
  memset(&counted, 0, sizeof counted);
}

static void rig_close(Rig *rig) {
  engine_close(rig->engine);
  notes_free(&rig->notes);
  study_free(rig->study);
  release(rig->devices.items);
}

typedef struct {
  double number, volume;
} Totals;

/* Fills totals[instance][time], and returns the evaluations of the rates. */
static double solve(Rig *rig, const double *values, size_t count, Totals (*totals)[2]) {
  uint8_t status[INSTANCES][2] = {0};
  Error error = {0};
  Batch batch = {count, values, (double *)totals, .status = *status};
  if (!engine_solve(rig->engine, &batch, &error)) fail_msg("%s", error.message);
  for (size_t i = 0; i < count; i++) assert_int_equal(status[i][1], STATUS_OK);
  return (double)batch.rate_evaluations;
}

static void finished_instances_are_not_multiplied(void **state) {
  (void)state;
  /* Slow ones lie among the fast, so that records must change places more than once. */
  static const double kernels[INSTANCES] = {0.1, 0.2, 30, 0.3, 0.4, 0.5, 8, 0.6, 9, 0.7, 0.8, 200};
  Rig rig;
  rig_open(&rig, SMALL_GRID, true, STRATEGY_BLAS);
  Totals together[INSTANCES][2] = {0}, alone[1][2] = {0};
  double evaluations = solve(&rig, kernels, INSTANCES, together);
  double each = counted.entries / evaluations / (SMALL_GRID * SMALL_GRID);
  /* Three triangles in two blocks each are 2.25 squares, and a work-group holds two instances. */
  assert_true(each > 1.5 && each < 1.5 * 2.25);
  assert_int_equal(counted.draining_reads, 0);

  for (size_t i = 0; i < INSTANCES; i++) {
    double start = together[i][0].number, s = 0.01 * together[i][0].volume;
    double limit = sqrt(2 * s / kernels[i]), progress = tanh(0.1 * sqrt(s * kernels[i] / 2));
    double exact = limit * (start + limit * progress) / (limit + start * progress);
    assert_true(fabs(together[i][1].number / exact - 1) < 1e-3);
  }
  static const size_t moved[] = {0, 6, 8};
  for (size_t i = 0; i < COUNT_OF(moved); i++) {
    solve(&rig, kernels + moved[i], 1, alone);
    assert_memory_equal(alone[0], together[moved[i]], sizeof alone[0]);
  }
  rig_close(&rig);
}

static double flops_per_rate(int classes, Strategy strategy) {
  Rig rig;
  rig_open(&rig, classes, true, strategy);
  double flops = engine_plan(rig.engine)->flops_per_rate;
  rig_close(&rig);
  return flops;
}

static void large_grids_multiply_little_more_than_groups(void **state) {
  (void)state;
  for (int classes = 256; classes <= 1024; classes *= 2) {
    double blas = flops_per_rate(classes, STRATEGY_BLAS),
           groups = flops_per_rate(classes, STRATEGY_GROUPS);
    assert_true(blas < 1.25 * groups);
  }
}

static Strategy choice_on_a_card(bool aggregates) {
  Rig rig;
  rig_open(&rig, 256, aggregates, STRATEGY_AUTO);
  Strategy strategy = engine_plan(rig.engine)->strategy;
  rig_close(&rig);
  return strategy;
}

static void linear_models_keep_their_exact_integrator(void **state) {
  (void)state;
  assert_int_equal(choice_on_a_card(true), STRATEGY_BLAS);
  assert_int_equal(choice_on_a_card(false), STRATEGY_GROUPS);
  Rig rig;
  rig_open(&rig, 16, false, STRATEGY_BLAS);
  assert_non_null(strstr(rig.notes.items[0].message, "exact integrator"));
  char *source = engine_source(rig.engine);
  assert_non_null(strstr(source, "integrators/exact.cl"));
  assert_null(strstr(source, "strategies/blas.cl"));
  release(source);
  rig_close(&rig);
}

/* Sizes that fill CLBlast's tiles exactly, in records that hold more than the matrices. */
static void each_instance_is_multiplied_by_its_own_matrix(void **state) {
  (void)state;
  enum { ROWS = 32, COLUMNS = 8, SOURCE = 0, TARGET = 8, MATRIX = 40, RECORD = 320, COUNT = 3 };
  double records[COUNT][RECORD];
  for (int i = 0; i < COUNT * RECORD; i++) records[i / RECORD][i % RECORD] = i % 101;
  Error error = {0};
  DeviceList devices = {0};
  assert_true(devices_list(&devices, &error) && devices_choose(&devices, NULL, &error));
  const DeviceOperations *operations = devices.items->operations;
  DeviceQueue *queue = session_open_queue(session_for(devices.items, &error), &error);
  DeviceBuffer *buffer =
      operations->create_buffer(queue, sizeof records, records, &(bool){false}, &error);
  BatchedProduct product = {.rows = ROWS,
                            .columns = COLUMNS,
                            .count = COUNT,
                            .matrix = {buffer, MATRIX, RECORD},
                            .source = {buffer, SOURCE, RECORD},
                            .target = {buffer, TARGET, RECORD}};
  assert_true(operations->multiply(queue, &product, &error) &&
              operations->read(queue, buffer, records, sizeof records, &error));
  for (int i = 0; i < COUNT * ROWS; i++) {
    const double *record = records[i / ROWS];
    double sum = 0;
    for (int j = 0; j < COLUMNS; j++)
      sum += record[MATRIX + j * ROWS + i % ROWS] * record[SOURCE + j];
    assert_true(record[TARGET + i % ROWS] == sum);
  }
  operations->release_buffer(buffer);
  operations->close_queue(queue);
  release(devices.items);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(each_instance_is_multiplied_by_its_own_matrix),
      cmocka_unit_test(linear_models_keep_their_exact_integrator),
      cmocka_unit_test(large_grids_multiply_little_more_than_groups),
      cmocka_unit_test(finished_instances_are_not_multiplied)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
