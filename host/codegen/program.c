#include "codegen/program.h"

#include "expr/economy.h"

#include <stdlib.h>

/* Each routine is given what those after it in this list compute. */
typedef enum { RATES, PACE, SHORTFALL, EVENTS, OUTPUTS, REFRESH, START, ROUTINE_COUNT } RoutineName;

/* Sizes of kernels/record.cl's Control, and of the settings that open the shared tables. */
enum { CONTROL_SIZE = 17, TABLE_SETTINGS = 5, INDEX_SETTINGS = 4 };

static const struct {
  const char *file;
  size_t arrays; /* as long as the state */
} INTEGRATORS[] = {[INTEGRATOR_EXPLICIT] = {"integrators/explicit", 7},
                   [INTEGRATOR_IMPLICIT] = {"integrators/implicit", 3},
                   [INTEGRATOR_EXACT] = {"integrators/exact", 33},
                   [INTEGRATOR_NONE] = {"integrators/none", 1}};

/* Single precision needs fewer terms of the exact series, and could not bear their rounding. */
static size_t array_count(const Target *target) {
  size_t arrays = INTEGRATORS[target->integrator].arrays;
  return target->integrator == INTEGRATOR_EXACT && target->single ? arrays * 2 / 3 : arrays;
}

typedef struct {
  Program *program;
  System *system;
  Graph *graph;
  Routine routines[ROUTINE_COUNT];
  Text defines;
} Generator;

static void define_number(Generator *generator, const char *name, size_t value) {
  text_printf(&generator->defines, "#define %s %zu\n", name, value);
}

static Place define_place(Generator *generator, const char *name, Space space, size_t size) {
  Place place = storage_take(&generator->program->storage, space, size);
  text_printf(&generator->defines, "#define %s (%s + %zu)\n", name, space_name(place.space),
              place.offset);
  return place;
}

/* `like` gives the length of an absent value, which is stored as zeros. */
static void add_store(Generator *generator, RoutineName name, Expr value, Expr like, Place place) {
  Routine *routine = &generator->routines[name];
  size_t length = like ? (size_t)generator->graph->nodes[like].length : 0;
  Store store = {expr_spread(generator->graph, value, length), place};
  APPEND(routine->stores, routine->store_count, store);
}

/* A scalar for the integrator, from whichever routine runs as often as it changes. */
static void add_signal(Generator *generator, const char *name, Expr value, const char *otherwise) {
  if (!value) {
    text_printf(&generator->defines, "#define %s %s\n", name, otherwise);
    return;
  }
  Level level = expr_level(generator->graph, value);
  Place place = storage_take(&generator->program->storage, SPACE_KEPT, 1);
  text_printf(&generator->defines, "#define %s kept[%zu]\n", name, place.offset);

  add_store(generator,
            level <= LEVEL_INSTANCE ? START
            : level == LEVEL_HELD   ? REFRESH
                                    : RATES,
            value, NO_EXPR, place);
}

static void add_variables(Generator *generator) {
  const System *system = generator->system;
  Program *program = generator->program;
  Storage *storage = &program->storage;
  Integrator integrator = program->target.integrator;
  size_t size = system->state_size;
  Space work = program->target.split ? SPACE_KEPT : SPACE_FAST;
  storage->state = define_place(generator, "STAGE_IN", work, size);
  Place out = define_place(generator, "STAGE_OUT", work, size);
  Place saved = define_place(generator, "SAVED_STATE", SPACE_KEPT, size);
  storage->held = define_place(generator, "HELD", SPACE_KEPT, system->held_count);
  Place next_held = define_place(generator, "NEXT_HELD", SPACE_KEPT, system->held_count);
  define_place(generator, "PEAKS", SPACE_KEPT, system->controlled_size - system->particle_size);

  for (size_t i = 0; i < system->variable_count; i++) {
    Variable variable = system->variables[i];
    Node leaf = expr_node(generator->graph, variable.leaf);
    bool held = leaf.op == OP_HELD;
    size_t at = (size_t)leaf.id;
    add_store(generator, START, variable.initial, variable.leaf,
              place_at(held ? storage->held : saved, at));
    if (program->has_events)
      add_store(generator, EVENTS, variable.updated ? variable.updated : variable.leaf,
                variable.leaf, place_at(held ? next_held : out, at));
    if (held || integrator == INTEGRATOR_NONE) continue;
    Expr change = integrator == INTEGRATOR_IMPLICIT ? variable.implicit
                  : integrator == INTEGRATOR_EXACT  ? variable.unpaced
                                                    : variable.rate;
    add_store(generator, RATES, change, variable.leaf, place_at(out, at));
    /* The record of broken rules is not linear, so it stays out of the series. */
    if (integrator == INTEGRATOR_EXACT && at >= system->controlled_size)
      add_store(generator, SHORTFALL, variable.rate, NO_EXPR, (Place){SPACE_ANSWER, 0});
  }
}

static void add_series(Generator *generator) {
  const System *system = generator->system;
  Linear linear = system->linear;
  define_place(generator, "SERIES_START", SPACE_KEPT, system->controlled_size);
  add_signal(generator, "SERIES_RATE", linear.fastest_rate, "ZERO");
  define_number(generator, "HAS_PACE", linear.pace != NO_EXPR);
  if (linear.pace) add_store(generator, PACE, linear.pace, NO_EXPR, (Place){SPACE_ANSWER, 0});
  size_t classes = expr_size(generator->graph, system->variables[0].leaf);
  define_number(generator, "CLASS_COUNT", classes);
}

static void add_results(Generator *generator) {
  const System *system = generator->system;
  const Expr watches[] = {[ROW_STATUS] = system->status,
                          [ROW_AT_TOP] = system->at_top,
                          [ROW_CHANGED] = system->changed};
  size_t at = 0;
  for (size_t i = 0; i < ROW_OUTPUTS + system->output_count; i++) {
    Expr value = i < ROW_OUTPUTS ? watches[i] : system->outputs[i - ROW_OUTPUTS];
    add_store(generator, OUTPUTS, value, value, (Place){SPACE_RESULTS, at});
    at += value ? expr_size(generator->graph, value) : 1;
  }
  generator->program->row_size = at;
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
  size_t apart = target.split ? generator->routines[RATES].store_count : 0, at = 0;
  lay_out_matrices(generator->graph, roots.items, apart, &target);
  target.split = false;
  lay_out_matrices(generator->graph, roots.items + apart, roots.count - apart, &target);
  for (Routine *r = generator->routines; r < generator->routines + ROUTINE_COUNT; r++)
    for (size_t i = 0; i < r->store_count; i++) r->stores[i].value = roots.items[at++];
  release(roots.items);
}

/* Gives each value that a routine takes from a slower one a place in the record, and a store. */
static void hoist_values(Generator *generator) {
  Storage *storage = &generator->program->storage;
  storage->places = allocate(generator->graph->count, sizeof *storage->places);
  for (RoutineName name = 0; name < START; name++) {
    const Routine *routine = &generator->routines[name];
    ExprList nodes = routine_nodes(generator->graph, routine);
    for (size_t i = 0; i < nodes.count; i++) {
      Expr e = nodes.items[i];
      Node node = expr_node(generator->graph, e);
      bool slower = node.level < routine->level && !node.trials && !node_is_on_host(node);
      if (!slower || node.op == OP_HELD || storage->places[e].space) continue;
      storage->places[e] = storage_take(storage, SPACE_KEPT, expr_size(generator->graph, e));
      add_store(generator, node.level == LEVEL_HELD ? REFRESH : START, e, e, storage->places[e]);
    }
    release(nodes.items);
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
  size_t arrays = array_count(target);
  /* A GPU's registers cannot be indexed, as the terms of a series are. */
  bool indexed = target->integrator == INTEGRATOR_EXACT && target->width == 1;
  bool own_in_private =
      share && !target->split && !indexed && arrays * share <= target->own_capacity;
  size_t own_at = storage->kept_peak > storage->kept_size ? storage->kept_peak : storage->kept_size;
  size_t snapshots_at = own_at + (own_in_private ? 0 : arrays * system->state_size);
  size_t fast = storage->fast_peak > storage->fast_size ? storage->fast_peak : storage->fast_size;
  program->times_offset = storage->table_size;
  program->record_size =
      snapshots_at + problem->time_count * (system->state_size + system->held_count);
  /* So that the members of a team read whole cache lines. */
  if (target->team > 1 || target->span > 1)
    program->record_size = round_up(program->record_size, 32);
  program->result_size = RESULT_HEAD + problem->time_count * program->row_size;

  const struct {
    const char *name;
    size_t value;
  } numbers[] = {{"BITS", 8 * scalar_bytes(target)},
                 {"WIDTH", target->width},
                 {"SPAN", target->span},
                 {"CONVOLVES", system->convolved_pairs > 0},
                 {"SPREAD", target->spread},
                 {"TEAM", target->team},
                 {"TEAMS", target->teams},
                 {"PARTIALS", partial_count(target)},
                 {"ROWS_AT_ONCE", rows_at_once(target)},
                 {"PANEL_HEIGHT", panel_height(target)},
                 {"SLICE_HEIGHT", slice_height(target)},
                 {"PARTICLE_SIZE", system->particle_size},
                 {"CONTROLLED_SIZE", system->controlled_size},
                 {"STATE_SIZE", system->state_size},
                 {"HELD_COUNT", system->held_count},
                 {"PARAMETER_COUNT", problem->varied_count},
                 {"HAS_EVENTS", program->has_events},
                 {"FAST_SIZE", fast ? fast : 1},
                 {"OWN_ARRAYS", arrays},
                 {"OWN_IN_PRIVATE", own_in_private},
                 {"OWN_AT", own_at},
                 {"SNAPSHOTS_AT", snapshots_at},
                 {"RESULT_HEAD", RESULT_HEAD},
                 {"RESULT_ROW", program->row_size},
                 {"STATUS_OK", STATUS_OK},
                 {"STATUS_NONFINITE", STATUS_NONFINITE},
                 {"STATUS_MAX_STEPS", STATUS_MAX_STEPS},
                 {"STATUS_STALLED", STATUS_STALLED},
                 {"STATUS_STIFF", STATUS_STIFF},
                 {"STATUS_CUT", STATUS_CUT}};
  for (size_t i = 0; i < COUNT_OF(numbers); i++)
    define_number(generator, numbers[i].name, numbers[i].value);
  if (target->split) define_number(generator, "HOST_STAGES", (size_t)stage_count(target));
  text_printf(&generator->defines, "#define TIMES (table + %zu)\n#define SLACK NUMBER(%.1e)\n",
              program->times_offset, time_slack(target->single));
}

static void print_program(Generator *generator, const Problem *problem) {
  static const char *const signatures[] = {
      [RATES] = "rates(CONTEXT, const real time, const real step)",
      [PACE] = "find_pace(CONTEXT, const real time, real *answer)",
      [SHORTFALL] = "find_shortfall(CONTEXT, const real time, real *answer)",
      [EVENTS] = "events(CONTEXT, const real time)",
      [OUTPUTS] = "outputs(CONTEXT, const real time, __global real *results)",
      [REFRESH] = "refresh(CONTEXT)",
      [START] = "start(CONTEXT, __global const real *parameters)"};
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
    if (name == RATES) program->rates = cost;
  }
  define_sizes(generator, problem);

  text_printf(out, "/* Generated by pbsweep. */\n%s", text_string(&generator->defines));
  print_kernel_file(out, "real");
  print_kernel_file(out, target->team == 1 ? "strategies/lanes" : "strategies/groups");
  print_kernel_file(out, "record");
  print_operators(out, &operators);
  text_printf(out, "\n/* ---- the model ---- */\n%s", text_string(&body));
  const char *const files[] = {"integrators/stiffness",
                               "integrators/switches",
                               "integrators/error_control",
                               INTEGRATORS[target->integrator].file,
                               "stops",
                               "setup",
                               target->split ? "strategies/blas" : "advance",
                               "observe"};
  for (size_t i = 0; i < COUNT_OF(files); i++) print_kernel_file(out, files[i]);
  if (target->spread) print_kernel_file(out, "strategies/spread");
  text_free(&body);
  release(operators.items);
}

void program_generate(Program *program, System *system, const Problem *problem, Target target) {
  bool steps = target.integrator == INTEGRATOR_EXPLICIT || target.integrator == INTEGRATOR_IMPLICIT;
  target.switches = steps && system->switches;
  *program = (Program){.target = target, .has_events = system->next_event};
  program->storage = (Storage){.graph = &system->graph,
                               .target = target,
                               .kept_size = CONTROL_SIZE,
                               .table_size = TABLE_SETTINGS,
                               .index_size = INDEX_SETTINGS};

  Generator generator = {program,
                         system,
                         &system->graph,
                         {[RATES] = {.level = LEVEL_DYNAMIC, .split = target.split},
                          [PACE] = {.level = LEVEL_DYNAMIC},
                          [SHORTFALL] = {.level = LEVEL_DYNAMIC},
                          [EVENTS] = {.level = LEVEL_DYNAMIC},
                          [OUTPUTS] = {.level = LEVEL_HELD},
                          [REFRESH] = {.level = LEVEL_HELD},
                          [START] = {.level = LEVEL_INSTANCE}},
                         {0}};
  add_variables(&generator);
  add_results(&generator);
  define_place(&generator, "LOOPS_CUT", SPACE_KEPT, 1);
  define_place(&generator, "STAGE_TIME", SPACE_KEPT, 1);
  define_place(&generator, "STAGE_STEP", SPACE_KEPT, 1);
  add_store(&generator, START, system->start_status, NO_EXPR,
            define_place(&generator, "START_STATUS", SPACE_KEPT, 1));
  add_signal(&generator, "NEXT_EVENT", system->next_event, "((real)INFINITY)");
  Expr fastest = target.integrator == INTEGRATOR_EXACT      ? system->linear.fastest_loss
                 : target.integrator == INTEGRATOR_EXPLICIT ? system->fastest_rate
                                                            : NO_EXPR;
  add_signal(&generator, "FASTEST_RATE", fastest, "ZERO");
  if (target.integrator == INTEGRATOR_EXACT) add_series(&generator);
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
