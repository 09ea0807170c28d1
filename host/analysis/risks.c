#include "analysis/risks.h"

enum { MOST_OF_A_KIND = 3 };

typedef struct {
  double value;
  uint64_t instance;
} Extreme;

typedef struct {
  uint64_t count, instances[MOST_OF_A_KIND];
} FirstFew;

typedef struct {
  FirstFew failed, at_top;
  Extreme extremes[]; /* [series][2]: the largest of the values, and of their negatives */
} RiskSums;

typedef struct {
  Tally tally;
  size_t times, outputs;
} RiskTally;

static size_t extreme_count(const Tally *tally) {
  const RiskTally *risks = (const RiskTally *)tally;
  return 2 * risks->times * risks->outputs;
}

static void clear(const Tally *tally, void *sums) {
  RiskSums *risks = sums;
  for (size_t i = 0; i < extreme_count(tally); i++) risks->extremes[i].value = -INFINITY;
}

static void note(FirstFew *few, uint64_t instance) {
  if (few->count < MOST_OF_A_KIND) few->instances[few->count++] = instance;
}

static void add(const Tally *tally, void *sums, uint64_t first, const Batch *block, void *scratch) {
  (void)scratch;
  RiskSums *risks = sums;
  size_t times = ((const RiskTally *)tally)->times, series = extreme_count(tally) / 2;
  for (size_t i = 0; i < block->count; i++) {
    if (block->status[(i + 1) * times - 1] != STATUS_OK) {
      note(&risks->failed, first + i);
      continue;
    }
    if (block->remarks[i] & REMARK_AT_TOP) note(&risks->at_top, first + i);
    for (size_t k = 0; k < series; k++) {
      double value = block->outputs[i * series + k];
      Extreme *pair = risks->extremes + 2 * k;
      if (value > pair[0].value) pair[0] = (Extreme){value, first + i};
      if (-value > pair[1].value) pair[1] = (Extreme){-value, first + i};
    }
  }
}

static void merge(const Tally *tally, void *sums, void *later, uint64_t first, uint64_t end,
                  void *scratch) {
  (void)first, (void)end, (void)scratch;
  RiskSums *to = sums, *from = later;
  for (size_t i = 0; i < from->failed.count; i++) note(&to->failed, from->failed.instances[i]);
  for (size_t i = 0; i < from->at_top.count; i++) note(&to->at_top, from->at_top.instances[i]);
  for (size_t i = 0; i < extreme_count(tally); i++)
    if (from->extremes[i].value > to->extremes[i].value) to->extremes[i] = from->extremes[i];
}

const Tally *risks_tally(const Problem *problem, Arena *arena) {
  RiskTally *risks = arena_allocate(arena, 1, sizeof *risks);
  *risks = (RiskTally){
      {.clear = clear, .add = add, .merge = merge}, problem->time_count, problem->output_count};
  risks->tally.bytes = sizeof(RiskSums) + extreme_count(&risks->tally) * sizeof(Extreme);
  return &risks->tally;
}

uint64_t *risks_list(const Tally *tally, const void *sums, size_t *count) {
  const RiskTally *shape = (const RiskTally *)tally;
  const RiskSums *risks = sums;
  const FirstFew *a = &risks->failed, *b = &risks->at_top;
  uint64_t *list = allocate(a->count + b->count + extreme_count(tally), sizeof *list);
  *count = 0;
  for (size_t i = 0, k = 0; i < a->count || k < b->count;) {
    bool from_a = k == b->count || (i < a->count && a->instances[i] < b->instances[k]);
    list[(*count)++] = from_a ? a->instances[i++] : b->instances[k++];
  }
  /* The last time first, as errors grow. The extremes of a constant output are only rounding. */
  for (size_t time = shape->times; time-- > 0;)
    for (size_t output = 0; output < shape->outputs; output++) {
      const Extreme *pair = risks->extremes + 2 * (time * shape->outputs + output);
      if (!(pair[0].value + pair[1].value > 1e-6 * fabs(pair[0].value))) continue;
      list[(*count)++] = pair[0].instance;
      list[(*count)++] = pair[1].instance;
    }
  return list;
}
