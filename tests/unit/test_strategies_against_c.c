/* Every strategy against the plain C evaluator of the same equations, with fixed classical
 * Runge-Kutta steps. It shares nothing with the code generator, the kernels or their integrators.
 */
#include "engine/engine.h"
#include "methods/registry.h"
#include "model/system/system.h"

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

enum { INSTANCES = 3, VARIED = 2, OUTPUTS = 3, STEPS = 200, MOST_EQUATIONS = 32 };

static const char STUDY[] =
    "local pb = require 'pbsweep'\n"
    "return pb.study { times = { 0.5 }, outputs = { 'd43', 'number', 'solute' },\n"
    "  solver = { rtol = 1e-9 }, analysis = pb.sample { vary = pb.around(0.5), samples = 4 },\n"
    "  model = pb.model { parameters = { b = 0.3, power = 1 },\n"
    "    grid = pb.grid.geometric { d_min = 0.4, shape_factor = 1, ratio = 1.6, classes = 19 },\n"
    "    initial = pb.psd.exponential { mean_volume = 1 },\n"
    "    aggregation = { kernel = function(a, b, p, s) return p.b * (a.d + b.d) * s.c end },\n"
    "    breakage = { rate = function(x, p) return 0.1 * x.d ^ p.power end,\n"
    "      fragments = function(x, parent) return (x.v / parent.v) ^ 2 end },\n"
    "    nucleation = { rate = function(_, s) return s.c ^ 2 end },\n"
    "    outflow = { rate = function(x, _, s) return x.d * s.t end },\n"
    "    states = { c = { initial = 1, rate = function(_, s) return -s.c * s.volume end } },\n"
    "    outputs = { solute = function(_, s) return s.c end } } }\n";

static void find_rates(const System *system, const Bindings *bindings, double *rates) {
  for (size_t i = 0; i < system->variable_count; i++) {
    Variable variable = system->variables[i];
    double *values = expr_evaluate(&system->graph, variable.rate, bindings);
    if (values)
      memcpy(rates + expr_node(&system->graph, variable.leaf).id, values,
             expr_size(&system->graph, variable.rate) * sizeof *values);
    release(values);
  }
}

static void solve_plainly(const System *system, const double *parameters, double end,
                          double *outputs) {
  static const double nodes[] = {0, 0.5, 0.5, 1}, weights[] = {1, 2, 2, 1};
  Arena arena = {0};
  Bindings at = system_start(system, parameters, &arena);
  double step = end / STEPS, y[MOST_EQUATIONS] = {0}, trial[MOST_EQUATIONS] = {0};
  assert_true(system->state_size <= MOST_EQUATIONS);
  memcpy(y, at.state, system->state_size * sizeof *y);
  at.state = trial;
  for (int number = 0; number < STEPS; number++) {
    double rates[MOST_EQUATIONS] = {0}, change[MOST_EQUATIONS] = {0};
    for (size_t stage = 0; stage < COUNT_OF(nodes); stage++) {
      at.time = (number + nodes[stage]) * step;
      for (size_t i = 0; i < MOST_EQUATIONS; i++) trial[i] = y[i] + nodes[stage] * step * rates[i];
      find_rates(system, &at, rates);
      for (size_t i = 0; i < MOST_EQUATIONS; i++) change[i] += weights[stage] / 6 * step * rates[i];
    }
    for (size_t i = 0; i < MOST_EQUATIONS; i++) y[i] += change[i];
  }
  at.state = y;
  for (size_t i = 0; i < OUTPUTS; i++)
    outputs[i] = expr_value(&system->graph, system->outputs[i], &at);
  arena_free(&arena);
}

static void every_strategy_agrees_with_plain_c(void **state) {
  (void)state;
  Error error = {0};
  DeviceList devices = {0};
  System system = {0};
  Study *study = study_load(&(StudyRequest){.path = "tank.lua", .text = STUDY}, NULL, &error);
  if (!study || !devices_list(&devices, &error) || !devices_choose(&devices, NULL, &error) ||
      !system_build(&system, &study->problem, 0, NULL, &error)) {
    fail_msg("%s", error.message);
    return;
  }
  double values[INSTANCES][VARIED], expected[INSTANCES][OUTPUTS], actual[INSTANCES][OUTPUTS] = {0};
  uint8_t status[INSTANCES];
  design_values(&study->design, 0, INSTANCES, *values);
  for (size_t i = 0; i < INSTANCES; i++) solve_plainly(&system, values[i], 0.5, expected[i]);

  for (Strategy strategy = STRATEGY_LANES; strategy <= STRATEGY_BLAS; strategy++) {
    EngineOptions options = {.strategy = strategy};
    Engine *engine = engine_open(&study->problem, devices.items, options, NULL, &error);
    Batch batch = {INSTANCES, *values, *actual, .status = status};
    if (!engine || !engine_solve(engine, &batch, &error)) fail_msg("%s", error.message);
    double bound = devices.items->has_f64 ? 1e-8 : 3e-4;
    for (size_t i = 0; i < INSTANCES; i++)
      for (size_t k = 0; k < OUTPUTS; k++)
        if (!(fabs(actual[i][k] / expected[i][k] - 1) < bound))
          fail_msg("%s: %.12g, not %.12g", strategy_name(strategy), actual[i][k], expected[i][k]);
    engine_close(engine);
  }
  system_free(&system);
  release(devices.items);
  study_free(study);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(every_strategy_agrees_with_plain_c)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
