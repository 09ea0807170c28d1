#include "codegen/program.h"

#include "codegen/convolution_plan.h"
#include "codegen/generator.h"
#include "codegen/settling.h"
#include "codegen/step_checks.h"
#include "codegen/tracking.h"
#include "expr/economy.h"

enum { MOST_COPIED = 512, SHORT_RATES = 16 /* nodes */ };

static void add_control_fields(Generator *generator, const char *const *names) {
  for (; *names; names++) {
    size_t at = generator->program->storage.kept_size;
    bool is_remark = at == RESULT_IS_COARSE || at == RESULT_REMARKS;
    text_printf(&generator->defines, " %sX(%s, to, from)", is_remark ? "REMARK_" : "", *names);
    storage_take(&generator->program->storage, SPACE_KEPT, 1);
  }
}

/* The Control of kernels/team.cl, which opens the record. Its start is the head of the results. */
static void define_control(Generator *generator, StepChecks checks) {
  static const char *const common[] = {[RESULT_STATUS] = "status",
                                       [RESULT_OUTPUTS_DONE] = "outputs_done",
                                       [RESULT_EVALUATIONS] = "evaluations",
                                       [RESULT_IS_COARSE] = "is_coarse",
                                       [RESULT_REMARKS] = "remarks",
                                       "steps",
                                       "time",
                                       "stop",
                                       "step",
                                       "next_step",
                                       "largest_volume",
                                       NULL};
  static const char *const of_switches[] = {"branch", "crossed", "chatter", NULL};
  static const char *const of_trackers[] = {"tracking", "refused", NULL};
  const Target *target = &generator->program->target;
  text_append(&generator->defines, "#define CONTROL_FIELDS(X, REMARK_X, to, from)");
  add_control_fields(generator, common);
  add_control_fields(generator, target->integrator->control);
  if (generator->system->steady) add_control_fields(generator, SETTLING_CONTROL);
  if (target->switches) add_control_fields(generator, of_switches);
  add_control_fields(generator, checks.control);
  if (generator->system->tracked_count) add_control_fields(generator, of_trackers);
  text_append(&generator->defines, "\n");
}

static void add_variables(Generator *generator, StepChecks checks) {
  const System *system = generator->system;
  Program *program = generator->program;
  Storage *storage = &program->storage;
  const Integrator *integrator = program->target.integrator;
  size_t size = system->state_size;
  Space work = program->target.split ? SPACE_KEPT : SPACE_FAST;
  storage->state = define_place(generator, "STAGE_IN", work, checks.course ? 2 * size : size);
  StoragePlace out = define_place(generator, "STAGE_OUT", work, size);
  StoragePlace saved = define_place(generator, "SAVED_STATE", SPACE_KEPT, size);
  storage->held = define_place(generator, "HELD", SPACE_KEPT, system->held_count);
  StoragePlace next_held = define_place(generator, "NEXT_HELD", SPACE_KEPT, system->held_count);
  define_place(generator, "PEAKS", SPACE_KEPT, system->controlled_size - system->particle_size);

  for (size_t i = 0; i < system->variable_count; i++) {
    Variable variable = system->variables[i];
    Node leaf = expr_node(generator->graph, variable.leaf);
    bool held = leaf.op == OP_HELD;
    size_t at = (size_t)leaf.id;
    add_store(generator, ROUTINE_START, variable.initial, variable.leaf,
              place_at(held ? storage->held : saved, at));
    if (program->has_events)
      add_store(generator, ROUTINE_EVENTS, variable.updated ? variable.updated : variable.leaf,
                variable.leaf, place_at(held ? next_held : out, at));
    if (!held && integrator->change)
      add_store(generator, ROUTINE_RATES, integrator->change(&variable), variable.leaf,
                place_at(out, at));
  }
}

static void add_results(Generator *generator) {
  const System *system = generator->system;
  const Expr watches[] = {[ROW_STATUS] = system->status,
                          [ROW_AT_TOP] = system->at_top,
                          [ROW_CHANGED] = system->changed};
  size_t at = 0;
  for (size_t i = 0; i < ROW_OUTPUTS + system->output_count; i++) {
    Expr value = i < ROW_OUTPUTS ? watches[i] : system->outputs[i - ROW_OUTPUTS];
    add_store(generator, ROUTINE_OUTPUTS, value, value, (StoragePlace){SPACE_RESULTS, at});
    at += value ? expr_size(generator->graph, value) : 1;
  }
  generator->program->row_size = at;
  if (system->drifting)
    add_store(generator, ROUTINE_DRIFT, system->drifting, NO_EXPR,
              (StoragePlace){SPACE_RESULTS, 0});
}

/* Routines are rewritten together, so that what they share stays shared. */
static void lay_out_routines(Generator *generator) {
  ExprList roots = {0};
  for (const Routine *r = generator->routines; r < generator->routines + ROUTINE_COUNT; r++)
    for (size_t i = 0; i < r->store_count; i++)
      APPEND(roots.items, roots.count, r->stores[i].value);
  expr_economise(generator->graph, roots.items, roots.count);
  Target target = generator->program->target;
  target.split = target.split && !target.spread;
  size_t apart = target.split ? generator->routines[ROUTINE_RATES].store_count : 0, at = 0;
  lay_out_matrices(generator->graph, roots.items, apart, &target);
  target.split = false;
  lay_out_matrices(generator->graph, roots.items + apart, roots.count - apart, &target);
  for (Routine *r = generator->routines; r < generator->routines + ROUTINE_COUNT; r++)
    for (size_t i = 0; i < r->store_count; i++) r->stores[i].value = roots.items[at++];
  release(roots.items);
}

static void copy_for_rates(Storage *storage, size_t from) {
  size_t count = storage->kept_size - from;
  if (!storage->target.unrolled || count > MOST_COPIED ||
      storage_temporaries(storage, SPACE_FAST).offset + count > storage->target.fast_capacity)
    return;
  storage->copied.from = from;
  storage->copied.to = storage_take(storage, SPACE_FAST, count).offset;
  storage->copied.count = count;
}

/* Gives each value that a routine takes from a slower one a place in the record, and a store. */
static void hoist_values(Generator *generator) {
  Storage *storage = &generator->program->storage;
  storage->places = allocate(generator->graph->count, sizeof *storage->places);
  for (RoutineName name = 0; name < ROUTINE_START; name++) {
    const Routine *routine = &generator->routines[name];
    size_t first = storage->kept_size;
    ExprList nodes = routine_nodes(generator->graph, routine);
    for (size_t i = 0; i < nodes.count; i++) {
      Expr e = nodes.items[i];
      Node node = expr_node(generator->graph, e);
      bool slower = node.level < routine->level && !node.trials && !node_is_on_host(node);
      if (!slower || node.op == OP_HELD || storage->places[e].space) continue;
      storage->places[e] = storage_take(storage, SPACE_KEPT, expr_size(generator->graph, e));
      add_store(generator, node.level == LEVEL_HELD ? ROUTINE_REFRESH : ROUTINE_START, e, e,
                storage->places[e]);
    }
    release(nodes.items);
    if (routine->reads_copies) copy_for_rates(storage, first);
  }
}

static void define_number_weights(Generator *generator, Expr inverse) {
  Storage *storage = &generator->program->storage;
  Expr weights = generator->system->number_weights;
  if (!weights) return;
  text_printf(&generator->defines, "#define NUMBER_WEIGHTS (table + %zu)\n",
              storage_table(storage, weights).offset);
  text_printf(&generator->defines, "#define VOLUME_WEIGHTS (table + %zu)\n",
              storage_table(storage, inverse).offset);
}

static void define_sizes(Generator *generator, const Problem *problem) {
  const System *system = generator->system;
  Program *program = generator->program;
  const Target *target = &program->target;
  Storage *storage = &program->storage;
  size_t share = round_up(system->state_size, target->team) / target->team;
  IntegratorSizes sizes = target->integrator->sizes(target);
  size_t arrays = sizes.arrays;
  /* A GPU's registers cannot be indexed, and a team reads its record as fast as private memory. */
  bool indexed = target->integrator->indexes_arrays && target->team > 1;
  bool own_in_private =
      share && !target->split && !indexed && arrays * share <= target->own_capacity;
  size_t own_at = storage->kept_peak > storage->kept_size ? storage->kept_peak : storage->kept_size;
  size_t unit = reals_per_load(target);
  size_t snapshots_at = round_up(own_at + (own_in_private ? 0 : arrays * system->state_size), unit);
  size_t snapshot_size = round_up(system->state_size + system->held_count, unit);
  size_t fast = storage->fast_peak > storage->fast_size ? storage->fast_peak : storage->fast_size;
  program->times_offset = storage->table_size;
  program->record_size = snapshots_at + problem->time_count * snapshot_size;
  /* So that the members of a team read whole cache lines. */
  if (target->team > 1 || target->span > 1)
    program->record_size = round_up(program->record_size, 32);
  program->result_size =
      RESULT_HEAD + problem->time_count * program->row_size + program->watches_drift;

  const struct {
    const char *name;
    size_t value;
  } numbers[] = {
      {"BITS", 8 * scalar_bytes(target)},
      {"WIDTH", target->width},
      {"SPAN", target->span},
      {"CONVOLVES", system->convolved_pairs > 0},
      {"KEEPS_SIGN", system->keeps_sign},
      {"SPREAD", target->spread},
      {"TEAM", target->team},
      {"TEAMS", target->teams},
      {"UNROLLED", target->unrolled},
      {"REDUCTION_SIZE", reduction_size(target)},
      {"WORK_IS_FAST", !target->split && !storage->overflows && !program->rates.writes_record},
      {"RATES_ARE_SHORT", program->rates.nodes <= SHORT_RATES &&
                              system->state_size <= target->team && !system->convolved_pairs},
      {"COPIED_FROM", storage->copied.from},
      {"COPIED_TO", storage->copied.to},
      {"COPIED_COUNT", storage->copied.count},
      {"ROWS_AT_ONCE", rows_at_once(target)},
      {"PANEL_HEIGHT", panel_height(target)},
      {"SLICE_HEIGHT", slice_height(target)},
      {"PARTICLE_SIZE", system->particle_size},
      {"CONTROLLED_SIZE", system->controlled_size},
      {"STATE_SIZE", system->state_size},
      {"HELD_COUNT", system->held_count},
      {"PARAMETER_COUNT", problem->varied_count},
      {"HAS_EVENTS", program->has_events},
      {"WATCHES_DRIFT", program->watches_drift},
      {"FAST_SIZE", round_up(fast ? fast : 1, unit)},
      {"ORDER", (size_t)sizes.order},
      {"STAGES", (size_t)sizes.stages},
      {"FIRST_FRESH_STAGE", target->integrator->keeps_rates},
      {"OWN_ARRAYS", arrays},
      {"OWN_IN_PRIVATE", own_in_private},
      {"OWN_AT", own_at},
      {"SNAPSHOTS_AT", snapshots_at},
      {"SNAPSHOT_SIZE", snapshot_size},
      {"RESULT_HEAD", RESULT_HEAD},
      {"RESULT_ROW", program->row_size},
      {"STATUS_OK", STATUS_OK},
      {"STATUS_NONFINITE", STATUS_NONFINITE},
      {"STATUS_MAX_STEPS", STATUS_MAX_STEPS},
      {"STATUS_STALLED", STATUS_STALLED},
      {"STATUS_STIFF_LOSSES", STATUS_STIFF_LOSSES},
      {"STATUS_STIFF", STATUS_STIFF},
      {"STATUS_CUT", STATUS_CUT},
      {"REMARK_SWITCHING", REMARK_SWITCHING}};
  for (size_t i = 0; i < COUNT_OF(numbers); i++)
    define_number(generator, numbers[i].name, numbers[i].value);
  text_printf(&generator->defines, "#define TIMES (table + %zu)\n#define SLACK NUMBER(%.1e)\n",
              program->times_offset, time_slack(target->single));
}

static void print_program(Generator *generator, const Problem *problem) {
  static const char *const signatures[] = {
      [ROUTINE_RATES] = "rates(CONTEXT, const real time, const real step)",
      [ROUTINE_JACOBIAN] = "jacobian(CONTEXT, const real time)",
      [ROUTINE_PACE] = "find_pace(CONTEXT, const real time, real *answer)",
      [ROUTINE_SHORTFALL] = "find_shortfall(CONTEXT, const real time, real *answer)",
      [ROUTINE_COURSE] = "find_course(CONTEXT, const real time, const real step, real *answer)",
      [ROUTINE_REGROWTH] = "find_regrowth(CONTEXT, const real time, const real step)",
      [ROUTINE_EVENTS] = "events(CONTEXT, const real time)",
      [ROUTINE_TRACKED] = "find_tracked(CONTEXT, const real time)",
      [ROUTINE_OUTPUTS] = "outputs(CONTEXT, const real time, __global real *results)",
      [ROUTINE_DRIFT] = "find_drift(CONTEXT, const real time, __global real *results)",
      [ROUTINE_REFRESH] = "refresh(CONTEXT)",
      [ROUTINE_START] = "start(CONTEXT, __global const real *parameters)"};
  Program *program = generator->program;
  const Target *target = &program->target;
  Text body = {0}, *out = &program->source;
  Operators operators = {0};
  for (RoutineName name = 0; name < ROUTINE_COUNT; name++) {
    const Routine *routine = &generator->routines[name];
    const char *signature = routine->split
                                ? "rates(CONTEXT, const real time, const real step, const int part)"
                                : signatures[name];
    RoutineCost cost = print_routine(&body, signature, routine, &program->storage, &operators);
    if (name == ROUTINE_RATES) program->rates = cost;
  }
  define_sizes(generator, problem);

  text_printf(out, "/* Generated by pbsweep. */\n%s", text_string(&generator->defines));
  print_kernel_file(out, "real");
  print_kernel_file(out, target->team == 1 ? "strategies/lanes" : "strategies/groups");
  if (target->team > 1) print_kernel_file(out, "strategies/reductions");
  print_kernel_file(out, "team");
  print_kernel_file(out, "clock");
  print_operators(out, &operators);
  text_printf(out, "\n/* ---- the model ---- */\n%s", text_string(&body));
  print_step_checks(out, target);
  for (const char *const *file = target->integrator->files; *file; file++) {
    char *name = format_string("integrators/%s", *file);
    print_kernel_file(out, name);
    release(name);
  }
  print_trackers(out, generator->system);
  const char *const files[] = {"stops", "setup", target->split ? "strategies/blas" : "advance",
                               "observe"};
  for (size_t i = 0; i < COUNT_OF(files); i++) print_kernel_file(out, files[i]);
  if (target->spread) print_kernel_file(out, "strategies/spread");
  text_free(&body);
  release(operators.items);
}

void program_generate(Program *program, System *system, const Problem *problem, Target target) {
  const Integrator *integrator = target.integrator;
  target.switches = integrator->watches_switches && system->switches;
  *program = (Program){
      .target = target, .has_events = system->next_event, .watches_drift = system->drifting};
  program->storage = (Storage){.graph = &system->graph, .target = target};

  Generator generator = {
      program,
      system,
      &system->graph,
      {[ROUTINE_RATES] = {.level = LEVEL_DYNAMIC, .split = target.split, .reads_copies = true},
       [ROUTINE_JACOBIAN] = {.level = LEVEL_DYNAMIC},
       [ROUTINE_PACE] = {.level = LEVEL_DYNAMIC},
       [ROUTINE_SHORTFALL] = {.level = LEVEL_DYNAMIC},
       [ROUTINE_COURSE] = {.level = LEVEL_DYNAMIC},
       [ROUTINE_REGROWTH] = {.level = LEVEL_DYNAMIC},
       [ROUTINE_EVENTS] = {.level = LEVEL_DYNAMIC},
       [ROUTINE_TRACKED] = {.level = LEVEL_DYNAMIC},
       [ROUTINE_OUTPUTS] = {.level = LEVEL_HELD},
       [ROUTINE_DRIFT] = {.level = LEVEL_HELD},
       [ROUTINE_REFRESH] = {.level = LEVEL_HELD},
       [ROUTINE_START] = {.level = LEVEL_INSTANCE}},
      {0}};
  define_settings(&generator);
  StepChecks checks = step_checks_for(system, &target);
  define_control(&generator, checks);
  define_partial_sums(&generator);
  add_variables(&generator, checks);
  add_step_checks(&generator, checks);
  add_results(&generator);
  add_trackers(&generator);
  define_place(&generator, "LOOPS_CUT", SPACE_KEPT, 1);
  define_place(&generator, "STAGE_TIME", SPACE_KEPT, 1);
  define_place(&generator, "STAGE_STEP", SPACE_KEPT, 1);
  add_store(&generator, ROUTINE_START, system->start_status, NO_EXPR,
            define_place(&generator, "START_STATUS", SPACE_KEPT, 1));
  add_signal(&generator, "NEXT_EVENT", system->next_event, "((real)INFINITY)");
  if (integrator->fastest_rate)
    add_signal(&generator, "FASTEST_RATE", integrator->fastest_rate(system), "ZERO");
  if (integrator->extend) integrator->extend(&generator);
  if (target.switches) add_signal(&generator, "SWITCHES", system->switches, NULL);
  lay_out_routines(&generator);
  Expr inverse =
      system->number_weights
          ? expr_divide(&system->graph, expr_number(&system->graph, 1), system->number_weights)
          : NO_EXPR;
  hoist_values(&generator);
  define_number_weights(&generator, inverse);
  print_program(&generator, problem);
  for (RoutineName name = 0; name < ROUTINE_COUNT; name++) release(generator.routines[name].stores);
  text_free(&generator.defines);
}

void program_free(Program *program) {
  text_free(&program->source);
  storage_free(&program->storage);
  release(program->rates.products);
  *program = (Program){0};
}
