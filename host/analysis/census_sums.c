#include "analysis/census_sums.h"

typedef struct {
  Tally tally;
  const Design *design;
  size_t times, series;
} CensusTally;

CensusSums census_sums(const Tally *tally, const void *sums) {
  const CensusTally *census = (const CensusTally *)tally;
  CensusSums parts = {.counts = (CensusCounts *)sums};
  parts.extents = (ColumnExtent *)(parts.counts + 1);
  parts.least = (double *)(parts.extents + SUBSET_COUNT * census->design->columns);
  parts.most = parts.least + census->series;
  parts.present = (uint64_t *)(parts.most + census->series);
  parts.solved = parts.present + census->series;
  return parts;
}

static double lesser(double value, double least) { return value < least ? value : least; }
static double greater(double value, double most) { return value > most ? value : most; }

static void clear(const Tally *tally, void *sums) {
  const CensusTally *census = (const CensusTally *)tally;
  CensusSums parts = census_sums(tally, sums);
  for (size_t i = 0; i < SUBSET_COUNT * census->design->columns; i++)
    parts.extents[i] = (ColumnExtent){INFINITY, -INFINITY, 0};
  for (size_t i = 0; i < census->series; i++) {
    parts.least[i] = INFINITY;
    parts.most[i] = -INFINITY;
  }
}

static void widen(size_t count, const double *restrict values, double *restrict least,
                  double *restrict most, double *restrict totals) {
  for (size_t i = 0; i < count; i++) {
    least[i] = lesser(values[i], least[i]);
    most[i] = greater(values[i], most[i]);
    totals[i] += values[i];
  }
}

/* Four instances at once, which saves most of the loads and stores. */
static void widen_by_four(size_t count, const double *restrict values, double *restrict least,
                          double *restrict most, double *restrict totals) {
  for (size_t i = 0; i < count; i++) {
    double a = values[i], b = values[count + i], c = values[2 * count + i];
    double d = values[3 * count + i];
    least[i] = lesser(d, lesser(c, lesser(b, lesser(a, least[i]))));
    most[i] = greater(d, greater(c, greater(b, greater(a, most[i]))));
    totals[i] += (a + b) + (c + d);
  }
}

/* A series' total shows whether its values need counting. */
static void add_outputs(size_t series, CensusSums sums, const Batch *block, double *totals) {
  memset(totals, 0, series * sizeof *totals);
  size_t row = 0;
  for (; row + 4 <= block->count; row += 4)
    widen_by_four(series, block->outputs + row * series, sums.least, sums.most, totals);
  for (; row < block->count; row++)
    widen(series, block->outputs + row * series, sums.least, sums.most, totals);
  for (size_t i = 0; i < series; i++) {
    sums.present[i] += block->count;
    for (row = 0; isnan(totals[i]) && row < block->count; row++)
      sums.present[i] -= isnan(block->outputs[row * series + i]) != 0;
  }
}

static void add_to_subset(const Design *design, CensusSums sums, SubsetKind subset,
                          uint64_t instance, const double *values) {
  if (sums.counts->count[subset]++ == 0) sums.counts->first[subset] = instance;
  for (size_t column = 0; column < design->columns; column++) {
    ColumnExtent *extent = &sums.extents[subset * design->columns + column];
    extent->least = lesser(values[column], extent->least);
    extent->most = greater(values[column], extent->most);
    extent->in_upper_half += range_share(&design->ranges[column], values[column]) > 0.5;
  }
}

static void add_instance(const CensusTally *census, CensusSums sums, uint64_t instance,
                         const uint8_t *status, unsigned remarks, const double *values) {
  static const unsigned remark_of[SUBSET_COUNT] = {
      [SUBSET_AT_TOP] = REMARK_AT_TOP,          [SUBSET_UNCHANGED] = REMARK_UNCHANGED,
      [SUBSET_ROUNDED] = REMARK_ROUNDING,       [SUBSET_UNSTABLE] = REMARK_UNSTABLE,
      [SUBSET_OSCILLATING] = REMARK_OSCILLATES, [SUBSET_DRIFTING] = REMARK_DRIFTING};
  uint8_t last = status[census->times - 1];
  if (last != STATUS_OK) {
    for (size_t time = 0; time < census->times; time++)
      sums.solved[time] -= status[time] != STATUS_OK;
    sums.counts->by_status[last < STATUS_COUNT ? last : STATUS_COUNT]++;
    sums.counts->switching += (remarks & REMARK_SWITCHING) != 0;
    add_to_subset(census->design, sums, SUBSET_FAILED, instance, values);
    return;
  }
  if (remarks & REMARK_UNSTABLE) remarks &= ~(unsigned)REMARK_OSCILLATES;
  for (SubsetKind subset = 0; subset < SUBSET_COUNT; subset++)
    if (remarks & remark_of[subset]) add_to_subset(census->design, sums, subset, instance, values);
}

static void add(const Tally *tally, void *sums, uint64_t first, const Batch *block, void *scratch) {
  const CensusTally *census = (const CensusTally *)tally;
  CensusSums parts = census_sums(tally, sums);
  size_t times = census->times;
  add_outputs(census->series, parts, block, scratch);
  for (size_t time = 0; time < times; time++) parts.solved[time] += block->count;
  for (size_t i = 0; i < block->count; i++)
    if (block->status[(i + 1) * times - 1] || block->remarks[i] & ~REMARK_STIFF)
      add_instance(census, parts, first + i, block->status + i * times, block->remarks[i],
                   block->values + i * census->design->columns);
}

static void merge(const Tally *tally, void *sums, void *later, uint64_t first, uint64_t end,
                  void *scratch) {
  (void)first, (void)end, (void)scratch;
  const CensusTally *census = (const CensusTally *)tally;
  CensusSums to = census_sums(tally, sums), from = census_sums(tally, later);
  for (size_t i = 0; i < SUBSET_COUNT; i++) {
    if (!to.counts->count[i]) to.counts->first[i] = from.counts->first[i];
    to.counts->count[i] += from.counts->count[i];
  }
  for (size_t i = 0; i <= STATUS_COUNT; i++) to.counts->by_status[i] += from.counts->by_status[i];
  to.counts->switching += from.counts->switching;
  for (size_t i = 0; i < SUBSET_COUNT * census->design->columns; i++) {
    to.extents[i].least = lesser(from.extents[i].least, to.extents[i].least);
    to.extents[i].most = greater(from.extents[i].most, to.extents[i].most);
    to.extents[i].in_upper_half += from.extents[i].in_upper_half;
  }
  for (size_t i = 0; i < census->series; i++) {
    to.least[i] = lesser(from.least[i], to.least[i]);
    to.most[i] = greater(from.most[i], to.most[i]);
    to.present[i] += from.present[i];
  }
  for (size_t time = 0; time < census->times; time++) to.solved[time] += from.solved[time];
}

const Tally *census_tally(const Problem *problem, const Design *design, Arena *arena) {
  size_t times = problem->time_count, series = times * problem->output_count;
  size_t bytes = sizeof(CensusCounts) + SUBSET_COUNT * design->columns * sizeof(ColumnExtent) +
                 2 * series * sizeof(double) + (series + times) * sizeof(uint64_t);
  CensusTally *census = arena_allocate(arena, 1, sizeof *census);
  *census =
      (CensusTally){{bytes, series * sizeof(double), .clear = clear, .add = add, .merge = merge},
                    design,
                    times,
                    series};
  return &census->tally;
}
