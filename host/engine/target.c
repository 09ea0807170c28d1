#include "engine/target.h"

#include "expr/walk.h"

enum {
  LARGEST_TEAM = 256,
  GROUP_SIZE = 128,          /* smaller groups cannot fill a multiprocessor */
  LOCAL_BYTES = 32 * 1024,   /* all that every device has */
  STACK_BYTES = 256 * 1024,  /* for each of a CPU work-item's two private arrays */
  REGISTERS_FOR_STAGES = 28, /* of 4 bytes */
  ITEM_STATE_BYTES = 192,    /* the rates then fit a work-item's registers */
  LARGEST_UNROLLED_STATE = 64,
  ITEM_PRIVATE_BYTES = 6144, /* for each of two arrays; a card holds them for every work-item */
  LOCAL_REALS_EACH =
      20, /* for a work-item; in f32, more would leave AMD's cards under a third full */
  CACHE_BYTES = 2 << 20,  /* that a core keeps close */
  WORK_ARRAYS = 12,       /* as long as the state, which a step passes through */
  SPREAD_PAIRS = 1 << 22, /* enough work to pay for the launches */
  MOST_SPREAD = 64,
};

size_t class_count(const System *system) {
  return system->particle_size ? expr_size(&system->graph, system->variables[0].leaf) : 0;
}

void survey_products(const System *system, bool *any, bool *shared) {
  const Graph *graph = &system->graph;
  *any = false;
  *shared = true;
  for (size_t v = 0; v < system->variable_count; v++) {
    ExprList nodes = expr_reachable(graph, &system->variables[v].rate, 1, LEVEL_DYNAMIC);
    for (size_t i = 0; i < nodes.count; i++) {
      Node node = expr_node(graph, nodes.items[i]);
      const Pattern *pattern = node.data;
      bool dense =
          node.op == OP_PAIRS || (node.op == OP_PRODUCT && suits_blas(pattern, pattern->count));
      if (!dense || node.level < LEVEL_DYNAMIC) continue;
      *any = true;
      *shared = *shared && expr_level(graph, node.arguments[0]) <= LEVEL_FIXED;
    }
    release(nodes.items);
  }
}

static bool fits_cache(const System *system, size_t doubles) {
  return system->state_size * WORK_ARRAYS * doubles * sizeof(double) <= CACHE_BYTES;
}

bool suits_span(const System *system, const DeviceInfo *device) {
  size_t lanes = lane_count(device, false);
  return lanes > 1 && !fits_cache(system, lanes) && system->convolved_pairs > 0;
}

/* On 256-bit registers, products wait for their loads. Two registers of instances share each load
 * of a matrix, which gains nothing if every instance has its own. */
static bool suits_pairs(const System *system, const DeviceInfo *device) {
  bool has_products = false, shares_products = false;
  survey_products(system, &has_products, &shares_products);
  return lane_count(device, false) == 4 && lane_count(device, true) == 8 && shares_products &&
         fits_cache(system, 8) && !system->convolved_pairs;
}

bool suits_items(const System *system, bool single) {
  bool has_products = false, shares_products = false;
  survey_products(system, &has_products, &shares_products);
  return shares_products && !system->steady && !system->convolved_pairs &&
         system->state_size * (single ? 4 : 8) <= ITEM_STATE_BYTES;
}

static size_t at_most(size_t a, size_t b) { return a < b ? a : b; }

size_t lane_count(const DeviceInfo *device, bool single) {
  size_t native = at_most(single ? device->width_f32 : device->width_f64, 16), width = 1;
  while (device->kind == DEVICE_CPU && 2 * width <= native) width *= 2;
  return width;
}

static void fit_items(Target *target, const System *system, const DeviceInfo *device) {
  target->unrolled = system->state_size <= LARGEST_UNROLLED_STATE && !system->convolved_pairs;
  target->fast_capacity = target->own_capacity = ITEM_PRIVATE_BYTES / scalar_bytes(target);
  target->teams = at_most(64, device->max_group_size);
}

static void fit_lanes(Target *target, const System *system, const DeviceInfo *device) {
  if (suits_span(system, device)) {
    target->span = at_most(lane_count(device, target->single), 8);
    return;
  }
  target->paired = !target->jacobian && suits_pairs(system, device);
  target->width = lane_count(device, target->single) * (target->paired ? 2 : 1);
  size_t real_bytes = target->width * scalar_bytes(target);
  /* Only a CPU's own compiler, which reports vectors, keeps private arrays on a roomy stack. */
  target->fast_capacity = target->own_capacity =
      (target->width > 1 ? STACK_BYTES : 16 * real_bytes) / real_bytes;
  if (target->width == 1) target->teams = at_most(64, device->max_group_size);
}

static void fit_groups(Target *target, const DeviceInfo *device, size_t classes) {
  size_t largest = at_most(LARGEST_TEAM, device->max_group_size / 8 * 8);
  size_t turns = classes > largest ? round_up(classes, largest) / largest : 1;
  size_t each = round_up(classes ? classes : 1, turns) / turns;
  target->team = at_most(round_up(each, each > 16 ? 32 : 8), largest);
  size_t group = at_most(GROUP_SIZE, largest);
  if (group > target->team) target->teams = group / target->team;
  /* The reductions and votes come out of the same memory. */
  size_t local = at_most(LOCAL_BYTES, device->local_memory) - 256;
  size_t each_team = at_most(local / scalar_bytes(target),
                             LOCAL_REALS_EACH * round_up(target->team * target->teams, 64)) /
                     target->teams / 4 * 4;
  size_t reductions = reduction_size(target);
  target->fast_capacity = each_team > reductions ? each_team - reductions : 0;
  target->own_capacity = (size_t)REGISTERS_FOR_STAGES * 4 / scalar_bytes(target);
}

Target target_for(const EnginePlan *plan, const System *system, const DeviceInfo *device,
                  Stiffness stiffness, const Jacobian *jacobian) {
  Target target = {
      .single = plan->precision == PRECISION_F32, .width = 1, .span = 1, .team = 1, .teams = 1};
  /* Stiff steps are substitutions, which GEMM cannot do, and the exact integrator has no stages. */
  target.split = plan->strategy == STRATEGY_BLAS && stiffness == NOT_STIFF && !system->linear.holds;
  target.integrator = integrator_for((IntegratorUse){system, stiffness, jacobian});
  target.jacobian = jacobian;
  /* A factorisation has no room in one work-item of a card, whose neighbours' records lie apart. */
  bool needs_team = stiffness == STIFF_THROUGHOUT && class_count(system) &&
                    device->kind == DEVICE_GPU && device->max_group_size >= 8;
  if (plan->strategy == STRATEGY_ITEMS && !needs_team)
    fit_items(&target, system, device);
  else if (plan->strategy == STRATEGY_LANES)
    fit_lanes(&target, system, device);
  else
    fit_groups(&target, device, class_count(system));
  if (!target.split && !target.integrator->has_own_stages && target.teams == 1 &&
      system->convolved_pairs > SPREAD_PAIRS) {
    target.split = true;
    target.spread = at_most(8 * (size_t)device->compute_units, MOST_SPREAD);
  }
  return target;
}
