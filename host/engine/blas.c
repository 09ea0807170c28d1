#include "engine/blas.h"

#include "engine/launch.h"

enum { STEPS_PER_CHECK = 2 };

static StridedArray array_at(const Solver *solver, StoragePlace place) {
  if (place.space == SPACE_TABLE) return (StridedArray){solver->table, place.offset, 0};
  return (StridedArray){solver->present->records, place.offset, solver->program.record_size};
}

static bool multiply(Solver *solver, const HostProduct *product, Error *error) {
  BatchedProduct batched = {.single = solver->program.target.single,
                            .rows = product->rows,
                            .columns = product->columns,
                            .count = solver->present->part.teams,
                            .matrix = array_at(solver, product->matrix),
                            .source = array_at(solver, product->source),
                            .target = array_at(solver, product->target)};
  return solver->device->operations->multiply(solver->queue, &batched, error);
}

static bool evaluate_rates(Solver *solver, Error *error) {
  const RoutineCost *rates = &solver->program.rates;
  for (int part = 0; part < rates->parts; part++) {
    if (!solver_launch(solver, KERNEL_RATES_PART, &part, 1, error)) return false;
    for (size_t i = 0; i < rates->product_count; i++) {
      const HostProduct *product = &rates->products[i];
      if (product->part != part) continue;
      bool ok = product->spread ? solver_launch(solver, KERNEL_SPREAD_PART, &part, 1, error)
                                : multiply(solver, product, error);
      if (!ok) return false;
    }
  }
  return true;
}

bool blas_advance(Solver *solver, Error *error) {
  const Target *target = &solver->program.target;
  bool keeps_rates = target->integrator->keeps_rates && !solver->program.has_events;
  for (size_t step = 0;; step++) {
    const int first = step == 0, stale = first || !keeps_rates;
    /* A needless step of a large convolution costs far more than the wait. */
    bool checks = target->spread || step % STEPS_PER_CHECK == 0;
    if ((checks && !solver_clear_flag(solver, error)) ||
        !solver_launch(solver, KERNEL_BETWEEN_STEPS, &first, 1, error) ||
        (checks && !solver_read_flag(solver, error)))
      return false;
    if (checks && !solver->present->still_running) return true;
    for (int stage = stale ? 0 : 1; stage < target->integrator->sizes(target).stages; stage++)
      if (!solver_launch(solver, KERNEL_BEGIN_STAGE, (const int[]){stage, stale}, 2, error) ||
          !evaluate_rates(solver, error))
        return false;
  }
}
