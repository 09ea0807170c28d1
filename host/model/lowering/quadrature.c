#include "model/lowering/quadrature.h"

#include "base/polynomials.h"
#include "model/lowering/switches.h"

#include <math.h>

enum { MOST_CUTS = 16, SPARE_CUTS = 6, FEWEST_POINTS = 4, MOST_POINTS = 32 };
static const double SETTLED = 1e-7;

/* What says which branch `law` is on as the leaf `trial` changes; absent if it has only one. A
 * part that does not depend on the trial may hold a search of its own, and is left alone. */
static Expr signature_of(Graph *graph, Expr law, Expr trial, bool with_bends, size_t *branches) {
  ExprList nodes = expr_reachable(graph, &law, 1, LEVEL_CONSTANT);
  uint32_t own = graph->nodes[trial].trials;
  bool *is_part = allocate(graph->count, sizeof *is_part);
  is_part[law] = true;
  for (size_t i = nodes.count; i-- > 0;) {
    Node node = expr_node(graph, nodes.items[i]);
    for (size_t k = 0; is_part[nodes.items[i]] && node.trials & own && k < MAX_ARGUMENTS; k++)
      is_part[node.arguments[k]] = true;
  }
  Expr signature = NO_EXPR, zero = expr_number(graph, 0);
  for (size_t i = 0; i < nodes.count; i++) {
    Node node = expr_node(graph, nodes.items[i]);
    if (!is_part[nodes.items[i]] || node.trials != own) continue;
    bool bends = with_bends && (node.op == OP_MIN || node.op == OP_MAX || node.op == OP_ABS);
    Expr other = node.op == OP_ABS ? zero : node.arguments[1];
    Expr branch =
        bends ? expr_binary(graph, OP_LESS, node.arguments[0], other) : branch_of(graph, node);
    if (branch) signature = signature_with(graph, signature, (*branches)++, branch);
  }
  release(is_part);
  release(nodes.items);
  return signature;
}

bool has_branches(Graph *graph, Integrand integrand, bool with_bends) {
  return signature_of(graph, integrand.law, integrand.trial, with_bends, &(size_t){0}) != NO_EXPR;
}

typedef struct {
  const Graph *graph;
  Expr trial, value;
} Substitution;

static Expr replace_leaf(void *context, Node node, Expr original) {
  (void)node;
  const Substitution *change = context;
  const Node *nodes = change->graph->nodes;
  if (original == change->trial) return change->value;
  return nodes[original].trials & nodes[change->trial].trials ? NO_EXPR : original;
}

Expr at_trial(Graph *graph, Expr e, Expr trial, Expr value) {
  expr_rewrite(graph, graph, &e, 1, replace_leaf, &(Substitution){graph, trial, value});
  return e;
}

static double largest_at(Graph *graph, Expr values, const double *parameters) {
  return expr_value(graph, expr_unary(graph, OP_LARGEST, values),
                    &(Bindings){.parameters = parameters});
}

/* The largest element, with typical parameters and with each that matters at either end of its
 * range: a study may make a law far steeper than it nominally is. */
static double largest_in_study(Lowering *lowering, Expr values) {
  Graph *graph = lowering->graph;
  const Problem *problem = lowering->problem;
  const double *typical = lowering->system->nominal;
  double largest = largest_at(graph, values, typical);
  double *moved = allocate(problem->varied_count, sizeof *moved);
  for (size_t column = 0; column < problem->varied_count; column++) moved[column] = typical[column];
  ExprList nodes = expr_reachable(graph, &values, 1, LEVEL_INSTANCE);
  for (size_t i = 0; i < nodes.count; i++) {
    Node node = expr_node(graph, nodes.items[i]);
    for (int end = 0; node.op == OP_PARAMETER && end < 2; end++) {
      const Parameter *parameter = &problem->parameters[problem->varied[node.id]];
      moved[node.id] = end ? parameter->high : parameter->low;
      largest = fmax(largest, largest_at(graph, values, moved));
      moved[node.id] = typical[node.id];
    }
  }
  release(nodes.items);
  release(moved);
  return largest;
}

static Expr crossing_of(Graph *graph, Expr rising, Expr trial, Expr low, Expr high) {
  enum { HALVINGS = 44 };
  return expr_bisect(graph, rising, graph->nodes[trial].id, low, high, HALVINGS);
}

/* Each search starts just past the last cut, and ends at `high` if it finds none. */
ExprList cuts_between(Lowering *lowering, Integrand integrand) {
  Graph *graph = lowering->graph;
  Expr trial = integrand.trial, high = integrand.high;
  size_t branches = 0;
  Expr signature = signature_of(graph, integrand.law, trial, true, &branches);
  double past = 1 + 10 * lowering->slack;
  Expr at_end =
      signature ? at_trial(graph, signature, trial, expr_scaled(graph, 1 / past, high)) : NO_EXPR;
  ExprList cuts = {0};
  APPEND(cuts.items, cuts.count, integrand.low);
  while (signature && cuts.count <= MOST_CUTS) {
    Expr low = cuts.items[cuts.count - 1];
    Expr start = expr_binary(graph, OP_MIN, expr_scaled(graph, past, low),
                             expr_scaled(graph, 1 / past, high));
    Expr at_start = at_trial(graph, signature, trial, start);
    Expr left = expr_unary(graph, OP_ABS, expr_subtract(graph, at_start, at_end));
    /* An instance between the ends of the ranges may need a cut that they do not. */
    bool spare = expr_level(graph, signature) > LEVEL_FIXED && cuts.count <= branches &&
                 cuts.count <= SPARE_CUTS;
    bool is_known = expr_level(graph, left) <= LEVEL_INSTANCE;
    if (!spare && !(is_known && largest_in_study(lowering, left) > 0)) break;
    Expr same = expr_binary(graph, OP_EQUAL, signature, at_start);
    Expr rising = expr_subtract(graph, expr_number(graph, 0.5), same);
    APPEND(cuts.items, cuts.count, crossing_of(graph, rising, trial, low, high));
  }
  APPEND(cuts.items, cuts.count, high);
  return cuts;
}

/* Cuts each piece where the law is half way up. Gauss's points crowd at the cuts, and so at a step
 * that is smooth but narrow. */
static void cut_at_medians(Graph *graph, Integrand integrand, ExprList *cuts) {
  ExprList finer = {0};
  for (size_t piece = 0; piece + 1 < cuts->count; piece++) {
    Expr low = cuts->items[piece], high = cuts->items[piece + 1];
    Expr ends = expr_add(graph, at_trial(graph, integrand.law, integrand.trial, low),
                         at_trial(graph, integrand.law, integrand.trial, high));
    Expr rising = expr_subtract(graph, integrand.law, expr_scaled(graph, 0.5, ends));
    APPEND(finer.items, finer.count, low);
    APPEND(finer.items, finer.count, crossing_of(graph, rising, integrand.trial, low, high));
  }
  APPEND(finer.items, finer.count, integrand.high);
  release(cuts->items);
  *cuts = finer;
}

/* Gauss's rule in the logarithm between each pair of cuts. The result is divided by the same rule's
 * integral of 1, so a constant stays exact. */
static Expr mean_over_power(Graph *graph, Integrand integrand, ExprList cuts, double power,
                            size_t points) {
  Expr sum = NO_EXPR, measure = NO_EXPR;
  for (size_t piece = 0; piece + 1 < cuts.count; piece++) {
    Expr low = cuts.items[piece];
    Expr width = expr_unary(graph, OP_LOG, expr_divide(graph, cuts.items[piece + 1], low));
    for (size_t i = 0; i < points; i++) {
      double weight = 0, place = gauss_point(i, points, &weight);
      Expr v =
          expr_multiply(graph, low, expr_unary(graph, OP_EXP, expr_scaled(graph, place, width)));
      Expr ratio =
          power < 0 ? expr_divide(graph, cuts.items[0], v) : expr_divide(graph, v, cuts.items[0]);
      Expr share =
          expr_multiply(graph, expr_scaled(graph, weight, width),
                        expr_binary(graph, OP_POWER, ratio, expr_number(graph, fabs(power))));
      Expr value = at_trial(graph, integrand.law, integrand.trial, v);
      sum = expr_add(graph, sum, expr_multiply(graph, share, value));
      measure = expr_add(graph, measure, share);
    }
  }
  return expr_divide(graph, sum, measure);
}

/* Gauss's rule between each pair of cuts, in the position between the outer two. */
static void moments_by_rule(Graph *graph, Integrand integrand, ExprList cuts, size_t points,
                            Expr *moments, size_t count) {
  Expr width = expr_subtract(graph, integrand.high, integrand.low), from = expr_number(graph, 0);
  for (size_t order = 0; order < count; order++) moments[order] = NO_EXPR;
  for (size_t piece = 1; piece < cuts.count; piece++) {
    Expr to =
        piece + 1 == cuts.count
            ? expr_number(graph, 1)
            : expr_divide(graph, expr_subtract(graph, cuts.items[piece], integrand.low), width);
    Expr length = expr_subtract(graph, to, from);
    for (size_t i = 0; i < points; i++) {
      double weight = 0, place = gauss_point(i, points, &weight);
      Expr position = expr_add(graph, from, expr_scaled(graph, place, length));
      Expr point = expr_add(graph, integrand.low, expr_multiply(graph, position, width));
      Expr value = at_trial(graph, integrand.law, integrand.trial, point);
      Expr polynomials[MOST_MOMENTS];
      legendre_of(graph, position, count, polynomials);
      for (size_t order = 0; order < count; order++) {
        Expr share = expr_multiply(graph, expr_scaled(graph, weight, length), polynomials[order]);
        moments[order] = expr_add(graph, moments[order], expr_multiply(graph, share, value));
      }
    }
    from = to;
  }
}

void legendre_of(Graph *graph, Expr position, size_t count, Expr *values) {
  Expr x = expr_subtract(graph, expr_scaled(graph, 2, position), expr_number(graph, 1));
  for (size_t order = 0; order < count; order++) {
    double k = (double)order;
    Expr before = order > 1 ? expr_scaled(graph, (k - 1) / k, values[order - 2]) : NO_EXPR;
    values[order] = order
                        ? expr_subtract(graph,
                                        expr_multiply(graph, expr_scaled(graph, (2 * k - 1) / k, x),
                                                      values[order - 1]),
                                        before)
                        : expr_number(graph, 1);
  }
}

/* The rule for one integrand. */
typedef struct {
  Integrand integrand;
  ExprList cuts;
  size_t points;
  bool is_plain; /* for legendre_moments; or else a mean over a power */
  double power;
} GaussRule;

static Expr trial_mean(Graph *graph, const GaussRule *rule, size_t points) {
  if (!rule->is_plain)
    return mean_over_power(graph, rule->integrand, rule->cuts, rule->power, points);
  Expr mean = NO_EXPR;
  moments_by_rule(graph, rule->integrand, rule->cuts, points, &mean, 1);
  if (!rule->integrand.any_scale) return mean;
  return expr_divide(graph, mean, expr_unary(graph, OP_LARGEST, mean));
}

/* Doubles the points until the rule settles, and returns the gap between the last two rules. */
static double refine_rule(Lowering *lowering, GaussRule *rule) {
  Graph *graph = lowering->graph;
  double gap = 1;
  while (rule->points < MOST_POINTS && gap >= SETTLED) {
    Expr mean = trial_mean(graph, rule, rule->points);
    Expr finer = trial_mean(graph, rule, 2 * rule->points);
    gap = largest_in_study(lowering, expr_unary(graph, OP_ABS, expr_subtract(graph, finer, mean)));
    /* On the host the finer rule is free; on the device it costs each instance. */
    if (gap >= SETTLED || expr_level(graph, mean) <= LEVEL_FIXED) rule->points *= 2;
  }
  return gap;
}

static void settle_rule(Lowering *lowering, GaussRule *rule) {
  rule->cuts = cuts_between(lowering, rule->integrand);
  rule->points = FEWEST_POINTS;
  double gap = refine_rule(lowering, rule);
  if (gap > 100 * SETTLED) {
    cut_at_medians(lowering->graph, rule->integrand, &rule->cuts);
    rule->points = MOST_POINTS / 2;
    gap = refine_rule(lowering, rule);
  }
  if (gap > 1e-3)
    notes_add(
        lowering->notes, NOTE_WARNING,
        "%s is too steep for this grid: the shares of neighbouring classes may be off by %.1g",
        rule->integrand.label, gap);
}

void means_over_powers(Lowering *lowering, Integrand integrand, const double *powers, size_t count,
                       Expr *means) {
  GaussRule rule = {integrand, .power = powers[0]};
  settle_rule(lowering, &rule);
  for (size_t i = 0; i < count; i++)
    means[i] = mean_over_power(lowering->graph, integrand, rule.cuts, powers[i], rule.points);
  release(rule.cuts.items);
}

size_t legendre_moments(Lowering *lowering, Integrand integrand, size_t most, Expr *moments) {
  GaussRule rule = {integrand, .is_plain = true};
  settle_rule(lowering, &rule);
  size_t count = most < rule.points ? most : rule.points;
  moments_by_rule(lowering->graph, integrand, rule.cuts, rule.points, moments, count);
  release(rule.cuts.items);
  return count;
}
