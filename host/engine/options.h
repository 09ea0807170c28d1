/* What a caller may choose about how the engine solves. */
#pragma once
#include <stdbool.h>

typedef enum { PRECISION_AUTO, PRECISION_F64, PRECISION_F32 } Precision;
typedef enum {
  STRATEGY_AUTO,
  STRATEGY_LANES,
  STRATEGY_ITEMS,
  STRATEGY_GROUPS,
  STRATEGY_BLAS
} Strategy;

const char *precision_name(Precision precision);
const char *strategy_name(Strategy strategy);
/* STRATEGY_AUTO for a name that none has. */
Strategy strategy_named(const char *name);
static inline bool strategy_has_barriers(Strategy strategy) { return strategy >= STRATEGY_GROUPS; }

typedef unsigned StrategySet;
static inline StrategySet set_of(Strategy strategy) { return 1U << strategy; }

typedef struct {
  Precision precision;
  Strategy strategy;
} EngineOptions;

/* Below these, rounding errors decide the step size. */
static const double LEAST_RTOL[] = {[PRECISION_F64] = 1e-13, [PRECISION_F32] = 1e-6};
static const double LEAST_ATOL[] = {[PRECISION_F64] = 1e-100, [PRECISION_F32] = 1e-12};
