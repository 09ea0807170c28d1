#include "codegen/integrators.h"

#include "codegen/elimination.h"
#include "codegen/generator.h"
#include "codegen/settling.h"
#include "codegen/step_checks.h"

static Expr whole_rate(const Variable *variable) { return variable->rate; }

static bool is_stiff_throughout(IntegratorUse use) { return use.stiffness == STIFF_THROUGHOUT; }

static bool can_factorise(IntegratorUse use) { return is_stiff_throughout(use) && use.jacobian; }

static IntegratorSizes rosenbrock_sizes(const Target *target) {
  (void)target;
  return (IntegratorSizes){.order = 5, .stages = 8, .arrays = 10};
}

static void add_rosenbrock(Generator *generator) {
  add_elimination(generator);
  add_signal(generator, "CORNERS", generator->program->target.jacobian->corners, "ZERO");
  add_settling(generator);
}

static const Integrator ROSENBROCK = {
    .applies = can_factorise,
    .files = {"switches", "error_control", "settling", "long_steps", "elimination", "rodas",
              "rosenbrock"},
    .control = {"progress", "relaxation", "corners"},
    .sizes = rosenbrock_sizes,
    .has_own_stages = true,
    .watches_switches = true,
    .indexes_arrays = true,
    .remarks = REMARK_STIFF,
    .change = whole_rate,
    .extend = add_rosenbrock,
};

static IntegratorSizes stabilised_sizes(const Target *target) {
  (void)target;
  return (IntegratorSizes){.order = 3, .arrays = 4};
}

static void add_probe(Generator *generator) {
  define_place(generator, "PROBE", SPACE_KEPT, generator->system->controlled_size);
  add_settling(generator);
}

static const Integrator STABILISED = {
    .applies = is_stiff_throughout,
    .files = {"switches", "error_control", "settling", "long_steps", "stabilised"},
    .control = {"progress", "relaxation", "probe_volume", "degree", "w0", "w1", "value", "slope",
                "bend", "weight", "earlier_value", "earlier_slope", "earlier_bend",
                "earlier_weight"},
    .sizes = stabilised_sizes,
    .has_own_stages = true,
    .watches_switches = true,
    .remarks = REMARK_STIFF,
    .change = whole_rate,
    .extend = add_probe,
};

static bool has_stiff_losses(IntegratorUse use) { return use.stiffness == STIFF_IN_LOSSES; }

static IntegratorSizes implicit_sizes(const Target *target) {
  /* The weights grow with the order, and magnify rounding errors. */
  int order = target->single ? 4 : 6, probes = target->switches ? 2 : 0;
  return (IntegratorSizes){order, order * (order + 1) / 2 + probes, 3};
}

static Expr implicit_step(const Variable *variable) { return variable->implicit; }

/* Stabilised steps are a last resort, so without a Jacobian it goes on for longer. */
static void add_patience(Generator *generator) {
  define_number(generator, "TOO_MANY_STEPS", generator->program->target.jacobian ? 500 : 10000);
}

static const Integrator IMPLICIT = {
    .applies = has_stiff_losses,
    .files = {"stiffness", "switches", "error_control", "implicit"},
    .sizes = implicit_sizes,
    .watches_switches = true,
    .remarks = REMARK_STIFF,
    .change = implicit_step,
    .extend = add_patience,
};

static bool has_no_rates(IntegratorUse use) { return !use.system->moves; }

static IntegratorSizes state_alone(const Target *target) {
  (void)target;
  return (IntegratorSizes){.arrays = 1};
}

static const Integrator NONE = {.applies = has_no_rates, .files = {"none"}, .sizes = state_alone};

static bool is_linear(IntegratorUse use) { return use.system->linear.holds; }

/* Single precision needs fewer terms of the series, and could not bear their rounding. */
static IntegratorSizes exact_sizes(const Target *target) {
  size_t terms = target->single ? 21 : 32;
  return (IntegratorSizes){.arrays = 1 + terms};
}

static Expr unpaced_rate(const Variable *variable) { return variable->unpaced; }

static Expr unpaced_fastest_rate(const System *system) { return system->linear.fastest_loss; }

static void add_series(Generator *generator) {
  const System *system = generator->system;
  const StoragePlace answer = {SPACE_ANSWER, 0};
  Linear linear = system->linear;
  define_place(generator, "SERIES_START", SPACE_KEPT, system->controlled_size);
  const Target *target = &generator->program->target;
  if (target->team > 1)
    define_place(generator, "SERIES_WEIGHTS", SPACE_FAST, exact_sizes(target).arrays + 5);
  add_signal(generator, "SERIES_RATE", linear.fastest_rate, "ZERO");
  add_signal(generator, "REGROWS", linear.regrows, "ZERO");
  define_number(generator, "HAS_PACE", linear.pace != NO_EXPR);
  if (linear.pace) add_store(generator, ROUTINE_PACE, linear.pace, NO_EXPR, answer);
  add_pace_check(generator, linear.pace);
  define_number(generator, "CLASS_COUNT", expr_size(generator->graph, system->variables[0].leaf));
  /* The record of broken rules is not linear, so it stays out of the series. */
  for (size_t i = 0; i < system->variable_count; i++) {
    Node leaf = expr_node(generator->graph, system->variables[i].leaf);
    if (leaf.op == OP_STATE && (size_t)leaf.id >= system->controlled_size)
      add_store(generator, ROUTINE_SHORTFALL, system->variables[i].rate, NO_EXPR, answer);
  }
}

static const Integrator EXACT = {
    .applies = is_linear,
    .files = {"stiffness", "exact"},
    .control = {"series_left", "series_age", "series_rate", "series_terms", "series_size"},
    .sizes = exact_sizes,
    .indexes_arrays = true,
    .change = unpaced_rate,
    .fastest_rate = unpaced_fastest_rate,
    .extend = add_series,
};

static bool always(IntegratorUse use) {
  (void)use;
  return true;
}

static IntegratorSizes explicit_sizes(const Target *target) {
  (void)target;
  return (IntegratorSizes){.order = 5, .stages = 8, .arrays = 7};
}

static Expr whole_fastest_rate(const System *system) { return system->fastest_rate; }

static const Integrator EXPLICIT = {
    .applies = always,
    .files = {"stiffness", "switches", "error_control", "explicit"},
    .control = {"rounds", "held_back", "last_step"},
    .sizes = explicit_sizes,
    .keeps_rates = true,
    .watches_switches = true,
    .change = whole_rate,
    .fastest_rate = whole_fastest_rate,
};

static const Integrator *const INTEGRATORS[] = {&NONE,     &ROSENBROCK, &STABILISED,
                                                &IMPLICIT, &EXACT,      &EXPLICIT};

const Integrator *integrator_for(IntegratorUse use) {
  size_t i = 0;
  while (i + 1 < COUNT_OF(INTEGRATORS) && !INTEGRATORS[i]->applies(use)) i++;
  return INTEGRATORS[i];
}
