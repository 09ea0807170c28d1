#include "model/mechanisms/tensor_convolution.h"

#include "base/limits.h"
#include "expr/convolution.h"
#include "model/mechanisms/collision_kernel.h"
#include "model/mechanisms/tensor.h"
#include "model/mechanisms/tensor_aggregation.h"
#include "problem/lattice.h"

#include <math.h>
#include <stdlib.h>

/* Bit a for axis a, and this one for the particle's volume or diameter. */
enum { USES_SIZE = 1 << MAX_AXES };
static const double PARTS_OF_A_STEP = 1e9;

struct Kinds {
  Convolution shape;
  Partners partners; /* every pair of kinds, then the padding */
  bool too_many;     /* for a table, though a list of the pairs that can collide would fit */
};

/* Rows of one family differ only by their volume, and that by whole steps of the last axis. */
typedef struct {
  int64_t family[MAX_AXES], steps;
  size_t row;
} GridRow;

static unsigned fields_used(const Process *process, Law law) {
  ExprList nodes = expr_reachable(&process->laws, &law.body, 1, LEVEL_CONSTANT);
  unsigned used = 0;
  for (size_t i = 0; i < nodes.count; i++) {
    Node node = expr_node(&process->laws, nodes.items[i]);
    Symbol symbol = symbol_unpack(node.id);
    if (node.op == OP_SYMBOL && symbol.kind == SYMBOL_PARTICLE)
      used |= symbol.index < FIELD_FIRST_AXIS ? USES_SIZE : 1U << (symbol.index - FIELD_FIRST_AXIS);
  }
  release(nodes.items);
  return used;
}

static int by_family(const GridRow *a, const GridRow *b) {
  for (size_t i = 0; i < MAX_AXES; i++)
    if (a->family[i] != b->family[i]) return a->family[i] < b->family[i] ? -1 : 1;
  return 0;
}

static int by_family_and_volume(const void *first, const void *second) {
  const GridRow *a = first, *b = second;
  int order = by_family(a, b);
  return order ? order : (a->steps > b->steps) - (a->steps < b->steps);
}

static GridRow describe_row(const Grid *grid, unsigned used, size_t row) {
  size_t last = grid->axis_count - 1;
  const Axis *along = &grid->axes[last];
  size_t cell = row * along->count;
  GridRow described = {.row = row};
  for (size_t axis = 0; axis < last; axis++)
    if (used >> axis & 1) described.family[axis] = (int64_t)pivot_index(grid, cell, axis);
  if (!(used & USES_SIZE)) return described;
  double steps = grid->volumes[cell] / (along->pivots[1] - along->pivots[0]);
  double whole = floor(steps + 0.5 / PARTS_OF_A_STEP);
  described.steps = (int64_t)whole;
  described.family[last] = llround((steps - whole) * PARTS_OF_A_STEP);
  return described;
}

/* Fills in each row's first kind and a cell of each kind, and returns the number of kinds. */
static size_t sort_kinds(const Grid *grid, unsigned used, int32_t *first_kind, int32_t *examples) {
  size_t length = grid->axes[grid->axis_count - 1].count, count = grid->count / length, first = 0;
  /* Rows of different volume can share kinds, unless the kernel also sees the last axis. */
  int64_t reach = used >> (grid->axis_count - 1) & 1 ? 0 : (int64_t)length;
  GridRow *rows = allocate(count, sizeof *rows);
  for (size_t row = 0; row < count; row++) rows[row] = describe_row(grid, used, row);
  qsort(rows, count, sizeof *rows, by_family_and_volume);
  for (const GridRow *row = rows; row < rows + count; row++) {
    if (row > rows) {
      int64_t steps = row->steps - row[-1].steps;
      first += !by_family(row, row - 1) && steps <= reach ? (size_t)steps : length;
    }
    first_kind[row->row] = (int32_t)first;
    for (size_t k = 0; k < length; k++) examples[first + k] = (int32_t)(row->row * length + k);
  }
  release(rows);
  return first + length;
}

/* The ordered pairs that stay on the grid, counting the first so many axes. */
static double pairs_along(const Convolution *shape, size_t axes) {
  double pairs = 1;
  for (size_t axis = 0; axis < axes; axis++) {
    double room = (double)convolution_room(shape, axis, 0);
    pairs *= room * (room + 1) / 2;
  }
  return pairs;
}

static Kinds *find_kinds(Lowering *lowering, const BoundGrid *bound, unsigned used) {
  const Grid *grid = bound->grid;
  Kinds *kinds = arena_allocate(&lowering->graph->arena, 1, sizeof *kinds);
  Convolution *shape = &kinds->shape;
  shape->counts[0] = 1;
  for (size_t a = 0, to = CONVOLUTION_AXES - grid->axis_count; a < grid->axis_count; a++, to++) {
    shape->counts[to] = grid->axes[a].count;
    axis_is_lattice(&grid->axes[a], &shape->shifts[to]);
  }
  int32_t *first_kind = new_indices(lowering, convolution_rows(shape));
  int32_t *examples = new_indices(lowering, grid->count);
  size_t n = sort_kinds(grid, used, first_kind, examples), size = n * n + CONVOLUTION_PADDING;
  shape->first_kind = first_kind;
  shape->kinds = n;
  double pairs = pairs_along(shape, CONVOLUTION_AXES), most = limit_value(LIMIT_PAIRS);
  /* A list holds each unordered pair three times: for its product and for both partners. */
  kinds->too_many = (double)size > most && 1.5 * pairs < most;
  if (pairs == 0 || kinds->too_many ||
      !lowering_allows_pairs(lowering, bound,
                             fmax((double)size, pairs_along(shape, CONVOLUTION_AXES - 1))))
    return kinds;
  lowering->system->convolved_pairs = pairs;
  int32_t *first = new_indices(lowering, 2 * size), *second = first + size;
  for (size_t k = 0; k < size; k++) {
    first[k] = examples[k / n % n];
    second[k] = examples[k % n];
  }
  kinds->partners = partners_of(lowering, bound, first, second, size);
  return kinds;
}

Expr aggregation_by_convolution(Scope *scope, size_t compartment) {
  Lowering *lowering = scope->lowering;
  const BoundGrid *bound = grid_of(lowering, compartment);
  Graph *graph = lowering->graph;
  unsigned used = fields_used(lowering->process, compartment_of(scope, compartment)->kernel);
  if (!tensor_tables(bound)->kinds[used])
    tensor_tables(bound)->kinds[used] = find_kinds(lowering, bound, used);
  const Kinds *kinds = tensor_tables(bound)->kinds[used];
  if (kinds->too_many) return aggregation_by_pairs(scope, compartment);
  if (!kinds->partners.count) return NO_EXPR;
  Factorisation terms = bind_kernel(scope, compartment, &kinds->partners);
  /* The table is small beside the sum, so several terms are cheaper put together again. */
  ScaledVector whole = terms.items[0];
  if (terms.count > 1) whole = (ScaledVector){expr_number(graph, 1), NO_EXPR};
  for (size_t i = 0; terms.count > 1 && i < terms.count; i++)
    whole.vector = expr_add(graph, whole.vector,
                            expr_multiply(graph, terms.items[i].scalar, terms.items[i].vector));
  Node sum = {
      .op = OP_CONVOLVE,
      .arguments = {expr_spread(graph, whole.vector, kinds->partners.count),
                    expr_multiply(graph, scope->populations[compartment], bound->per_volume)},
      .data = &kinds->shape,
      .length = (int32_t)bound->grid->count};
  Expr volumes = expr_multiply(graph, whole.scalar, bound->pivots.fields[FIELD_VOLUME]);
  return expr_multiply(graph, volumes, expr_make(graph, sum));
}
