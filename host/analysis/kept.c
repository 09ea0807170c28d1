#include "analysis/kept.h"

#include <xxhash.h>

typedef struct {
  Tally tally;
  KeptInstances which; /* without outputs */
  size_t series;
} KeptTally;

size_t kept_room(const Problem *problem) {
  const size_t fewest = 32, most = 4000, numbers = 1000000;
  size_t room = numbers / (problem->time_count * problem->output_count + 1);
  return room < fewest ? fewest : room < most ? room : most;
}

size_t kept_place(const KeptInstances *kept, uint64_t instance) {
  size_t low = 0, high = kept->count;
  while (low < high) {
    size_t middle = (low + high) / 2;
    if (kept->instances[middle] < instance)
      low = middle + 1;
    else
      high = middle;
  }
  return low;
}

static void add(const Tally *tally, void *sums, uint64_t first, const Batch *block, void *scratch) {
  (void)scratch;
  const KeptTally *kept = (const KeptTally *)tally;
  size_t end = kept_place(&kept->which, first + block->count);
  for (size_t i = kept_place(&kept->which, first); i < end; i++)
    memcpy((double *)sums + i * kept->series,
           block->outputs + (kept->which.instances[i] - first) * kept->series,
           kept->series * sizeof(double));
}

/* Each instance is in one of the two, and the other has zeros in its place. */
static void merge(const Tally *tally, void *sums, void *later, uint64_t first, uint64_t end,
                  void *scratch) {
  (void)first, (void)end, (void)scratch;
  uint8_t *to = sums, *from = later;
  for (size_t i = 0, count = tally->bytes; i < count; i++) to[i] |= from[i];
}

const Tally *kept_tally(const Problem *problem, const uint64_t *instances, size_t count,
                        Arena *arena) {
  size_t series = problem->time_count * problem->output_count;
  KeptTally *kept = arena_allocate(arena, 1, sizeof *kept);
  *kept = (KeptTally){{.bytes = count * series * sizeof(double),
                       .reach = instances[count - 1] + 1,
                       .identity = XXH3_64bits(instances, count * sizeof *instances),
                       .add = add,
                       .merge = merge},
                      {instances, count, NULL},
                      series};
  return &kept->tally;
}

KeptInstances kept_instances(const Tally *tally, const void *sums, uint64_t instances,
                             Arena *arena) {
  const KeptTally *kept = (const KeptTally *)tally;
  size_t count = kept_place(&kept->which, instances);
  return (KeptInstances){
      arena_adopt(arena, duplicate(kept->which.instances, count, sizeof(uint64_t))), count,
      arena_adopt(arena, duplicate(sums, count * kept->series, sizeof(double)))};
}
