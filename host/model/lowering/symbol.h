/* What the symbols of a recorded law stand for. */
#pragma once
#include <stdint.h>

typedef enum {
  SYMBOL_PARTICLE,  /* owner: which argument; index: a Field */
  SYMBOL_PARAMETER, /* index: among the model's parameters */
  SYMBOL_TIME,
  SYMBOL_STATE,     /* index: among the scalar states */
  SYMBOL_STATISTIC, /* owner: a population; index: a Statistic */
  SYMBOL_INTEGRAL,  /* owner: a population; index: among the integrals */
  /* These two are no leaves. Their first argument is the size or the share, and their second is the
   * symbol of the population's volume, so that the law is seen to depend on the state. */
  SYMBOL_PASSING,    /* owner: a population */
  SYMBOL_PERCENTILE, /* the same */
} SymbolKind;

typedef enum { FIELD_VOLUME, FIELD_DIAMETER, FIELD_FIRST_AXIS } Field;

/* scripts/pbsweep/record/law.lua lists the names in the same order. */
typedef enum {
  STATISTIC_NUMBER,
  STATISTIC_VOLUME,
  STATISTIC_D10,
  STATISTIC_D50,
  STATISTIC_D90,
  STATISTIC_D32,
  STATISTIC_D43,
  STATISTIC_SPAN,
} Statistic;

/* Populations count from 1; this one is whichever the law belongs to. */
enum { OWN_POPULATION = 0, SYMBOL_PART_LIMIT = 1 << 14 };

typedef struct {
  SymbolKind kind;
  uint32_t owner, index;
} Symbol;

static inline uint32_t symbol_pack(Symbol symbol) {
  return (symbol.kind * SYMBOL_PART_LIMIT + symbol.owner) * SYMBOL_PART_LIMIT + symbol.index;
}

static inline Symbol symbol_unpack(int32_t id) {
  uint32_t rest = (uint32_t)id / SYMBOL_PART_LIMIT;
  return (Symbol){(SymbolKind)(rest / SYMBOL_PART_LIMIT), rest % SYMBOL_PART_LIMIT,
                  (uint32_t)id % SYMBOL_PART_LIMIT};
}
