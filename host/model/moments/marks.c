#include "model/moments/marks.h"

#include "expr/evaluate.h"
#include "expr/walk.h"
#include "model/lowering/process.h"
#include "model/lowering/symbol.h"

#include <math.h>
#include <stdlib.h>

enum {
  SCAN_POINTS = 48,
  HALVINGS = 52,
  MOST_PLACES = 6,    /* of one jump among the instances, before they become a zone */
  MOST_BRANCHES = 60, /* of one law; a finely measured curve is as good as smooth */
};
static const double SCAN_BEYOND = 100, SAME_SIZE = 1e-9, ZONE_MARGIN = 1.03;

typedef struct {
  const Problem *problem;
  const double *values;
  double size;
} LawPoint;

typedef struct {
  const Problem *problem;
  const double *values;
  size_t count;
  MarkList *list;
} MarkSearch;

static double symbol_value(void *context, int32_t id) {
  const LawPoint *point = context;
  const Problem *problem = point->problem;
  Symbol symbol = symbol_unpack(id);
  if (symbol.kind == SYMBOL_PARTICLE)
    return symbol.index == FIELD_VOLUME
               ? volume_at_diameter(&problem->process->grids->law, point->size)
               : point->size;
  for (size_t column = 0; column < problem->varied_count; column++)
    if (problem->varied[column] == symbol.index) return point->values[column];
  return problem->parameters[symbol.index].nominal;
}

static double value_at(LawPoint point, Expr e) {
  return expr_value(&point.problem->process->laws, e,
                    &(Bindings){.symbol = symbol_value, .context = &point});
}

/* A bit for each SymbolKind that it depends on. */
static unsigned kinds_in(const Graph *laws, Expr e) {
  ExprList nodes = expr_reachable(laws, &e, 1, LEVEL_CONSTANT);
  unsigned kinds = 0;
  for (size_t i = 0; i < nodes.count; i++)
    if (laws->nodes[nodes.items[i]].op == OP_SYMBOL)
      kinds |= 1U << symbol_unpack(laws->nodes[nodes.items[i]].id).kind;
  release(nodes.items);
  return kinds;
}

double law_of_parameters(const Problem *problem, Expr law, const double *values) {
  if (!law || kinds_in(&problem->process->laws, law) & ~(1U << SYMBOL_PARAMETER)) return NAN;
  return value_at((LawPoint){problem, values, 0}, law);
}

static bool first_is_less(LawPoint point, Node node, double size) {
  point.size = size;
  return value_at(point, node.arguments[0]) < value_at(point, node.arguments[1]);
}

/* The first size at which the node's two arguments change order; NaN if there is none. */
static double crossing_of(LawPoint point, Node node) {
  const Grid *grid = point.problem->process->grids;
  double low = grid->diameters[0] / SCAN_BEYOND;
  double ratio = pow(SCAN_BEYOND * grid->written.high / low, 1.0 / SCAN_POINTS);
  bool at_first = first_is_less(point, node, low);
  int scanned = 0;
  for (; scanned < SCAN_POINTS && first_is_less(point, node, low * ratio) == at_first; scanned++)
    low *= ratio;
  if (scanned == SCAN_POINTS) return NAN;
  double high = low * ratio;
  for (int i = 0; i < HALVINGS; i++)
    *(first_is_less(point, node, (low + high) / 2) == at_first ? &low : &high) = (low + high) / 2;
  return high;
}

static int by_size(const void *a, const void *b) {
  double first = ((const GridMark *)a)->size, second = ((const GridMark *)b)->size;
  return (first > second) - (first < second);
}

static void sort_distinct(MarkList *list) {
  if (list->count) qsort(list->items, list->count, sizeof *list->items, by_size);
  size_t kept = 0;
  for (size_t i = 0; i < list->count; i++) {
    GridMark mark = list->items[i], *last = kept ? &list->items[kept - 1] : NULL;
    if (!last || mark.size > last->size * (1 + SAME_SIZE))
      list->items[kept++] = mark;
    else if (mark.kind != MARK_EDGE)
      last->kind = mark.kind;
  }
  list->count = kept;
}

/* `places` are those of one feature in each instance. */
static void add_feature(const MarkSearch *search, MarkList *places, bool may_be_zone) {
  MarkList *list = search->list;
  sort_distinct(places);
  for (size_t i = 0; places->count <= MOST_PLACES && i < places->count; i++)
    APPEND(list->items, list->count, places->items[i]);
  if (places->count > MOST_PLACES && may_be_zone) {
    APPEND(list->items, list->count, (GridMark){MARK_ZONE, places->items[0].size / ZONE_MARGIN});
    APPEND(list->items, list->count,
           (GridMark){MARK_EDGE, places->items[places->count - 1].size * ZONE_MARGIN});
  }
  release(places->items);
}

static void mark_branches(const MarkSearch *search, Law law, bool is_rate) {
  const Process *process = search->problem->process;
  const unsigned by_size_alone = 1U << SYMBOL_PARTICLE, by_parameter = 1U << SYMBOL_PARAMETER;
  ExprList nodes = expr_reachable(&process->laws, &law.body, 1, LEVEL_CONSTANT);
  size_t count = 0;
  for (size_t i = 0; i < nodes.count; i++) {
    Node node = expr_node(&process->laws, nodes.items[i]);
    bool bends = process_keeps_pieces(process) && (node.op == OP_MIN || node.op == OP_MAX);
    if (!node.trials && (bends || node.op == OP_LESS || node.op == OP_LESS_EQUAL))
      nodes.items[count++] = nodes.items[i];
  }
  for (size_t i = 0; count <= MOST_BRANCHES && i < count; i++) {
    unsigned kinds = kinds_in(&process->laws, nodes.items[i]);
    if ((kinds & ~by_parameter) != by_size_alone) continue;
    Node node = expr_node(&process->laws, nodes.items[i]);
    MarkList places = {0};
    for (size_t k = 0; k < (kinds & by_parameter ? search->count : 1); k++) {
      LawPoint point = {search->problem, search->values + k * search->problem->varied_count, 0};
      double size = crossing_of(point, node);
      if (!isnan(size)) APPEND(places.items, places.count, (GridMark){MARK_EDGE, size});
    }
    add_feature(search, &places,
                is_rate && op_is_comparison(node.op) && process_keeps_pieces(process));
  }
  release(nodes.items);
}

/* Where particles move, they take a start's jumps along. */
static void mark_distribution(const MarkSearch *search, const Distribution *distribution) {
  const Problem *problem = search->problem;
  if (distribution->diameter.body) {
    MarkList places = {0};
    for (size_t k = 0; k < search->count; k++) {
      double size = law_of_parameters(problem, distribution->diameter.body,
                                      search->values + k * problem->varied_count);
      if (size > 0) APPEND(places.items, places.count, (GridMark){MARK_SINGLE, size});
    }
    add_feature(search, &places, false);
  } else if (process_keeps_pieces(problem->process)) {
    mark_branches(search, distribution->cumulative, false);
    mark_branches(search, distribution->weight, false);
    if (law_of_parameters(problem, distribution->renormalise.body, search->values) == 1)
      APPEND(search->list->items, search->list->count,
             (GridMark){MARK_EDGE, problem->process->grids->written.high});
  }
}

void marks_gather(const Problem *problem, const double *values, size_t count, MarkList *list) {
  const Process *process = problem->process;
  MarkSearch search = {problem, values, count, list};
  for (size_t c = 0; c < process->compartment_count; c++) {
    const Compartment *vessel = &process->compartments[c];
    mark_distribution(&search,
                      vessel->initial_shape.total.body ? &vessel->initial_shape : &vessel->initial);
    for (size_t i = 0; i < vessel->feed_count; i++)
      mark_distribution(&search, &vessel->feeds[i].distribution);
    for (size_t i = 0; i < vessel->mode_count; i++)
      mark_branches(&search, vessel->modes[i].rate, true);
    mark_branches(&search, vessel->growth, true);
  }
  for (size_t i = 0; i < process->flow_count; i++)
    mark_branches(&search, process->flows[i].rate, true);
}

/* Each zone's end follows it in the list, until that is sorted. */
static bool is_in_zone(const MarkList *list, double size) {
  for (size_t i = 0; i + 1 < list->count; i++)
    if (list->items[i].kind == MARK_ZONE && size >= list->items[i].size &&
        size < list->items[i + 1].size)
      return true;
  return false;
}

void marks_settle(MarkList *list, GridPlan *plan) {
  MarkList sorted = {duplicate(list->items, list->count, sizeof *list->items), list->count};
  sort_distinct(&sorted);
  plan->mark_count = 0;
  for (size_t i = 0; i < sorted.count; i++) {
    GridMark mark = sorted.items[i];
    if (mark.kind == MARK_EDGE && is_in_zone(list, mark.size)) mark.kind = MARK_ZONE;
    /* With too many, every so often one is left out. */
    if (plan->mark_count * sorted.count <= i * MOST_MARKS && plan->mark_count < MOST_MARKS)
      plan->marks[plan->mark_count++] = mark;
  }
  release(sorted.items);
}

double nucleus_size_of(const Problem *problem, const Compartment *vessel, const double *values) {
  return vessel->nucleus_size.body ? law_of_parameters(problem, vessel->nucleus_size.body, values)
                                   : default_nucleus(problem->process->grids, vessel);
}
