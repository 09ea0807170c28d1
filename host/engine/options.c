#include "engine/options.h"

const char *precision_name(Precision precision) {
  return (const char *const[]){"auto", "f64", "f32"}[precision];
}

const char *strategy_name(Strategy strategy) {
  return (const char *const[]){"auto", "lanes", "items", "groups", "blas"}[strategy];
}
