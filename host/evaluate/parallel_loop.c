#include "evaluate/parallel_loop.h"

#include "base/context.h"
#include "base/os.h"

enum { MOST_THREADS = 16 };

typedef struct {
  ParallelLoop loop;
  _Atomic uint64_t next;
  atomic_bool has_failed;
} LoopState;

typedef struct {
  LoopState *state;
  void *own;
  bool is_caller;
} LoopShare;

static bool take_turns(void *data, Error *error) {
  LoopShare *share = data;
  LoopState *state = share->state;
  const ParallelLoop *loop = &state->loop;
  share->own = allocate(loop->own_bytes, 1);
  while (!state->has_failed) {
    uint64_t number = state->next++;
    if (number >= loop->count) break;
    if (share->is_caller && loop->show)
      loop->show(loop->context, (double)number / (double)loop->count);
    if (!may_go_on(error) || !loop->turn(loop->context, share->own, number, error)) return false;
  }
  return true;
}

static bool take_share(void *data, Error *error) {
  LoopShare *share = data;
  const ParallelLoop *loop = &share->state->loop;
  bool ok = attempt(take_turns, share, error);
  if (!ok) share->state->has_failed = true;
  if (share->own && loop->close) loop->close(loop->context, share->own);
  release(share->own);
  return ok;
}

bool parallel_loop_run(ParallelLoop loop, Error *error) {
  LoopState state = {.loop = loop};
  LoopShare shares[MOST_THREADS];
  Thread threads[MOST_THREADS];
  size_t cores = os_core_count(), count = 1;
  for (; count < cores && count < loop.count && count < MOST_THREADS; count++) {
    shares[count] = (LoopShare){.state = &state};
    if (!thread_start(&threads[count], take_share, &shares[count], &(Error){0})) break;
  }
  shares[0] = (LoopShare){.state = &state, .is_caller = true};
  bool ok = take_share(&shares[0], error);
  for (size_t i = 1; i < count; i++) ok = thread_join(&threads[i], ok ? error : NULL) && ok;
  return ok;
}
