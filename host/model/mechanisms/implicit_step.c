#include "model/mechanisms/implicit_step.h"

#include "model/lowering/binding.h"
#include "model/mechanisms/flows.h"

/* Solves (1 + h loss) y' = total + h (what y' transfers), last class first. */
static Expr solve_transfer(Graph *graph, Transfer transfer, Expr outflow, Expr total) {
  Expr step = expr_leaf(graph, OP_STEP, 0, 0), one = expr_number(graph, 1);
  Expr loss = expr_add(graph, transfer.loss, outflow);
  Expr kept = expr_divide(graph, one, expr_add(graph, one, expr_multiply(graph, step, loss)));
  if (transfer.entries) {
    size_t length = expr_size(graph, total);
    Expr moved = expr_multiply(graph, expr_multiply(graph, step, transfer.gain), kept);
    total = expr_make(
        graph, (Node){.op = OP_SUBSTITUTE,
                      .arguments = {transfer.entries, total, expr_spread(graph, moved, length)},
                      .data = transfer.pattern,
                      .length = (int32_t)length});
  }
  return expr_multiply(graph, total, kept);
}

static Expr implicit_step(Graph *graph, const Balance *balance, Expr sources) {
  Expr step = expr_leaf(graph, OP_STEP, 0, 0);
  sources = expr_add(graph, sources, balance->motion.unlikely);
  Expr total = expr_add(graph, balance->y, expr_multiply(graph, step, sources));
  Transfer rising = balance->motion.rising;
  if (rising.entries)
    total =
        expr_reversed(graph, solve_transfer(graph, rising, NO_EXPR, expr_reversed(graph, total)));
  Transfer sinking = transfer_sum(graph, balance->breakage, balance->motion.sinking);
  return solve_transfer(graph, sinking, balance->outflow, total);
}

/* Replaces b by the solution of (1 - step flows) x = b, class by class. Most pairs of compartments
 * exchange nothing, and the diagonal dominates, so plain elimination serves. What goes to
 * another grid leaves here, and arrives nowhere. */
static void solve_flows(Scope *scope, const Expr *flow_rates, Expr *b) {
  const Process *process = scope->lowering->process;
  Graph *graph = scope->lowering->graph;
  size_t n = process->compartment_count + 1;
  Expr *matrix = allocate(n * n, sizeof *matrix), step = expr_leaf(graph, OP_STEP, 0, 0);
  for (size_t c = 1; c < n; c++) matrix[c * n + c] = expr_number(graph, 1);
  for (size_t i = 0; i < process->flow_count; i++) {
    size_t from = process->flows[i].from, to = process->flows[i].to;
    if (from == to) continue;
    Expr share = expr_multiply(graph, step, flow_rates[i]);
    matrix[from * n + from] = expr_add(graph, matrix[from * n + from], share);
    if (!flow_changes_grid(process, &process->flows[i]))
      matrix[to * n + from] = expr_subtract(graph, matrix[to * n + from], share);
  }
  for (size_t c = 1; c < n; c++)
    for (size_t row = c + 1; row < n; row++) {
      Expr factor = expr_divide(graph, matrix[row * n + c], matrix[c * n + c]);
      for (size_t k = c + 1; factor && k < n; k++)
        matrix[row * n + k] = expr_subtract(graph, matrix[row * n + k],
                                            expr_multiply(graph, factor, matrix[c * n + k]));
      b[row] = expr_subtract(graph, b[row], expr_multiply(graph, factor, b[c]));
    }
  for (size_t c = n - 1; c >= 1; c--) {
    for (size_t k = c + 1; k < n; k++)
      b[c] = expr_subtract(graph, b[c], expr_multiply(graph, matrix[c * n + k], b[k]));
    b[c] = expr_divide(graph, b[c], matrix[c * n + c]);
  }
  release(matrix);
}

/* Compartments are solved in order, so a recycle arrives at its old rate. What it should have
 * brought besides is then shared out by the flows alone. That leaves a steady state where it is,
 * and without breakage the step is fully implicit. What those flows take to another grid stays
 * there for the rest of the step, so is not part of `solved`, on which the flows act. */
static void solve_compartments(Scope *scope, const Balance *balances, const Expr *flow_rates,
                               Expr *solved) {
  Graph *graph = scope->lowering->graph;
  size_t count = scope->lowering->process->compartment_count;
  Expr *changes = allocate(2 * (count + 1), sizeof *changes), *owed = changes + count + 1;
  for (size_t c = 1; c <= count; c++) solved[c] = balances[c].y;
  for (size_t c = 1; c <= count; c++) {
    Expr sources = expr_add(graph, balances[c].other, inflow(scope, c, flow_rates, solved));
    solved[c] = implicit_step(graph, &balances[c], sources);
  }
  for (size_t c = count; c >= 1; c--) {
    changes[c] = expr_subtract(graph, solved[c], balances[c].y);
    owed[c] = expr_multiply(graph, expr_leaf(graph, OP_STEP, 0, 0),
                            inflow(scope, c, flow_rates, changes));
  }
  solve_flows(scope, flow_rates, owed);
  for (size_t c = 1; c <= count; c++) {
    solved[c] = expr_add(graph, solved[c], owed[c]);
    Expr late = expr_multiply(graph, expr_leaf(graph, OP_STEP, 0, 0),
                              inflow_from_other_grids(scope, c, flow_rates, owed));
    scope->lowering->system->variables[c - 1].implicit = expr_add(graph, solved[c], late);
  }
  release(changes);
}

void add_implicit_steps(Scope *scope, const Balance *balances, const Expr *flow_rates) {
  const Process *process = scope->lowering->process;
  Graph *graph = scope->lowering->graph;
  System *system = scope->lowering->system;
  size_t count = process->compartment_count;
  Expr *solved = allocate(count + 1, sizeof *solved);
  solve_compartments(scope, balances, flow_rates, solved);

  /* Scalar states see the streams that really left, so that their totals close too. */
  Scope flowing = scope_copy(scope, TIMING_INTERVAL);
  for (size_t i = 0; i < process->flow_count; i++)
    if (process->flows[i].stream)
      flowing.populations[process->flows[i].stream] =
          expr_multiply(graph, flow_rates[i], solved[process->flows[i].from]);
  for (size_t i = 0; i < process->state_count; i++) {
    Expr rate = bind_law(&flowing, 0, process->states[i].rate, NULL);
    Expr change = expr_multiply(graph, expr_leaf(graph, OP_STEP, 0, 0), rate);
    system->variables[count + i].implicit = expr_add(graph, scope->states[i], change);
  }
  release(solved);
}
