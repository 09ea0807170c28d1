/* Each work-item is a coroutine, which pauses before every block. Of a warp's lanes, those at the
 * lowest position go next. */
#include "lockstep.h"

#include <limits.h>
#include <setjmp.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <ucontext.h>

enum { STACK_BYTES = 1 << 18, WIDEST_WARP = 64, BANKS = 32, LINE_BYTES = 128 };
enum { AT_BARRIER = INT_MAX - 1, ENDED = INT_MAX };
/* A block's accesses are examined the first times that it runs, and then now and again. */
enum { FIRST_SAMPLES = 64, SAMPLING_PERIOD = 37 };

typedef struct {
  jmp_buf paused;
  ucontext_t start;
  bool started, enters, repeats;
  int turn, block, exchanges;
  uint32_t offers[2];
} Lane;

/* These two are written as they are, and read by execution.py. */
typedef struct {
  int64_t warps, lanes, entries; /* entries leave out a loop's repeats */
} BlockCount;

typedef struct {
  int64_t samples, passes, words;
} SiteCount;

typedef struct {
  int bytes, is_local, count;
  uintptr_t addresses[WIDEST_WARP];
} Access;

extern const int block_count, site_count;

static struct {
  void (*kernel)(const int64_t *);
  const int64_t *arguments;
  int group, size, warp;
  Lane *lanes, *lane;
  jmp_buf scheduler;
  int64_t evaluations;
  BlockCount *blocks;
  SiteCount *sites;
  bool sampling;
  Access *accesses;
  int *touched, touched_count;
} run;

int work_item(void) { return (int)(run.lane - run.lanes); }
int work_group(void) { return run.group; }
int work_group_size(void) { return run.size; }
int warp_size(void) { return run.warp; }

static void pause_until(int turn) {
  run.lane->turn = turn;
  if (!_setjmp(run.lane->paused)) _longjmp(run.scheduler, 1);
}

/* A lane that goes round a loop again waits at the loop's end for the others. */
void enter_block(int position, int loop_end) {
  Lane *lane = run.lane;
  lane->repeats = position <= lane->block && lane->block <= loop_end;
  lane->block = position;
  lane->enters = true;
  pause_until(lane->repeats ? 2 * loop_end + 1 : 2 * position);
}

void wait_at_barrier(void) { pause_until(AT_BARRIER); }

uint32_t exchange_in_warp(uint32_t value, int from) {
  int slot = run.lane->exchanges++ % 2;
  run.lane->offers[slot] = value;
  pause_until(2 * run.lane->block);
  int source = work_item() / run.warp * run.warp + from;
  return source < run.size ? run.lanes[source].offers[slot] : value;
}

void count_evaluation(void) { run.evaluations++; }

void touch(int site, const void *address, int bytes, int is_local) {
  if (!run.sampling) return;
  Access *access = &run.accesses[site];
  if (!access->count) run.touched[run.touched_count++] = site;
  access->bytes = bytes;
  access->is_local = is_local;
  if (access->count < WIDEST_WARP) access->addresses[access->count++] = (uintptr_t)address;
}

static int by_value(const void *first, const void *second) {
  uintptr_t a = *(const uintptr_t *)first, b = *(const uintptr_t *)second;
  return (a > b) - (a < b);
}

/* A pass gives one word from each bank of local memory, or one line of global memory. */
static void examine(Access *access, SiteCount *count) {
  int in_bank[BANKS] = {0}, fullest = 0, lines = 0;
  uintptr_t last = 0;
  qsort(access->addresses, (size_t)access->count, sizeof(uintptr_t), by_value);
  for (int i = 0; i < access->count; i++)
    for (int byte = 0; byte < access->bytes; byte += 4) {
      uintptr_t word = (access->addresses[i] + (uintptr_t)byte) / 4;
      if (word <= last) continue;
      if (++in_bank[word % BANKS] > fullest) fullest++;
      lines += 4 * word / LINE_BYTES != 4 * last / LINE_BYTES;
      count->words++;
      last = word;
    }
  count->samples++;
  count->passes += access->is_local ? fullest : lines;
  access->count = 0;
}

static void start_lane(void) {
  run.kernel(run.arguments);
  pause_until(ENDED);
}

static void resume(Lane *lane) {
  run.lane = lane;
  if (_setjmp(run.scheduler)) return;
  if (lane->started) _longjmp(lane->paused, 1);
  lane->started = true;
  setcontext(&lane->start);
}

/* Returns when every lane has ended or waits at a barrier. */
static void run_warp(Lane *first, const Lane *end) {
  for (;;) {
    const Lane *leader = first;
    for (const Lane *lane = first; lane < end; lane++)
      if (lane->turn < leader->turn) leader = lane;
    int turn = leader->turn, block = leader->block;
    if (turn >= AT_BARRIER) return;
    BlockCount *count = &run.blocks[block < 0 ? 0 : block];
    count->warps += leader->enters;
    count->entries += leader->enters && !leader->repeats;
    run.sampling = count->warps <= FIRST_SAMPLES || count->warps % SAMPLING_PERIOD == 0;
    for (Lane *lane = first; lane < end; lane++) {
      if (lane->turn != turn || lane->block != block) continue;
      count->lanes += lane->enters;
      lane->enters = false;
      resume(lane);
    }
    while (run.touched_count) {
      int site = run.touched[--run.touched_count];
      examine(&run.accesses[site], &run.sites[site]);
    }
  }
}

static void run_group(char *stacks) {
  for (int i = 0; i < run.size; i++) {
    Lane *lane = &run.lanes[i];
    *lane = (Lane){.block = -1};
    getcontext(&lane->start);
    /* The odd size keeps the stacks' tops out of each other's places in the cache. */
    lane->start.uc_stack = (stack_t){.ss_sp = stacks + (size_t)i * STACK_BYTES,
                                     .ss_size = STACK_BYTES - (size_t)i % 64 * 320};
    makecontext(&lane->start, start_lane, 0);
  }
  for (bool waiting = true; waiting;) {
    for (int i = 0; i < run.size; i += run.warp)
      run_warp(run.lanes + i, run.lanes + (i + run.warp < run.size ? i + run.warp : run.size));
    waiting = false;
    for (Lane *lane = run.lanes; lane < run.lanes + run.size; lane++) {
      if (lane->turn != AT_BARRIER) continue;
      lane->turn = 2 * lane->block;
      waiting = true;
    }
  }
}

static void *zeroed(int count, size_t size) {
  void *memory = calloc((size_t)count, size);
  if (!memory) abort();
  return memory;
}

/* Writes the work-items' evaluations of the rates, and then the counts of each block and site. */
void run_in_lockstep(void (*kernel)(const int64_t *), const int64_t *arguments, int groups,
                     int size, int warp, FILE *counts) {
  run.kernel = kernel;
  run.arguments = arguments;
  run.size = size;
  run.warp = warp;
  run.evaluations = 0;
  run.lanes = zeroed(size, sizeof *run.lanes);
  run.blocks = zeroed(block_count, sizeof *run.blocks);
  run.sites = zeroed(site_count, sizeof *run.sites);
  run.accesses = zeroed(site_count, sizeof *run.accesses);
  run.touched = zeroed(site_count, sizeof *run.touched);
  char *stacks = zeroed(size, STACK_BYTES);
  for (run.group = 0; run.group < groups; run.group++) run_group(stacks);
  fwrite(&run.evaluations, sizeof run.evaluations, 1, counts);
  fwrite(run.blocks, sizeof *run.blocks, (size_t)block_count, counts);
  fwrite(run.sites, sizeof *run.sites, (size_t)site_count, counts);
  free(stacks);
  free(run.touched);
  free(run.accesses);
  free(run.sites);
  free(run.blocks);
  free(run.lanes);
}
