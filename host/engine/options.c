#include "engine/options.h"

#include <string.h>

const char *precision_name(Precision precision) {
  return (const char *const[]){"auto", "f64", "f32"}[precision];
}

const char *strategy_name(Strategy strategy) {
  return (const char *const[]){"auto", "lanes", "items", "groups", "blas"}[strategy];
}

Strategy strategy_named(const char *name) {
  Strategy strategy = STRATEGY_BLAS;
  while (strategy && strcmp(name, strategy_name(strategy)) != 0) strategy--;
  return strategy;
}
