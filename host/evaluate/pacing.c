#include "evaluate/pacing.h"

#include <math.h>

static const double ROUND_SECONDS = 0.5;
static const double TELLING_SECONDS = 0.01; /* a shorter share shows latency, not speed */
static const double THREAD_SECONDS = 2e-4, MESSAGE_SECONDS = 1e-3;
enum { MOST_GROWTH = 16 }; /* of a share, since the instances so far may have been cheap ones */

/* The first timing includes the compiler's. */
static bool is_known(const Pace *pace) { return pace->timings > 1; }

void pace_learn(Pace *pace, size_t count, double seconds) {
  if (pace->timings++ == 0) return;
  double rate = (double)count / fmax(seconds, 1e-6);
  if (seconds > TELLING_SECONDS || rate > pace->rate) pace->rate = rate;
  if (pace->timings == 2 || seconds < pace->shortest) pace->shortest = seconds;
  if (count > pace->largest_share) pace->largest_share = count;
}

static double latency(const Pool *pool, const Pace *paces, size_t member) {
  double start = pool->members[member].rank != LEADER ? MESSAGE_SECONDS : THREAD_SECONDS;
  return paces[member].shortest + (member ? start : 0);
}

/* Of the devices that can answer within so many seconds. */
static double joint_rate(const Pool *pool, const Pace *paces, double seconds) {
  double rate = 0;
  for (size_t i = 0; i < pool->member_count; i++)
    if (latency(pool, paces, i) <= seconds) rate += paces[i].rate;
  return rate;
}

/* The latency of the last device that is worth waiting for. */
static double longest_wait(const Pool *pool, const Pace *paces, size_t left) {
  double best = INFINITY, wait = 0;
  for (size_t i = 0; i < pool->member_count; i++) {
    double own = latency(pool, paces, i);
    double seconds = own + (double)left / joint_rate(pool, paces, own);
    if (seconds >= best) continue;
    best = seconds;
    wait = own;
  }
  return wait;
}

size_t pacing_share_out(const Pool *pool, const Pace *paces, size_t left, size_t most,
                        size_t *shares) {
  bool known = true;
  for (size_t i = 0; i < pool->member_count; i++) known = known && is_known(&paces[i]);
  double wait = known ? longest_wait(pool, paces, left) : 0;
  double seconds = known ? (double)left / joint_rate(pool, paces, wait) : 0;
  size_t total = 0;
  for (size_t i = 0; i < pool->member_count; i++) {
    const Pace *pace = &paces[i];
    double fill = (double)pool->members[i].fill;
    double share = fmin(fill, (double)left / (double)pool->member_count);
    if (known) {
      double ceiling = fmin(pace->rate * ROUND_SECONDS, MOST_GROWTH * (double)pace->largest_share);
      share = latency(pool, paces, i) <= wait ? fmin(pace->rate * seconds, fmax(ceiling, fill)) : 0;
    }
    shares[i] = (size_t)fmin(ceil(share), fmin((double)most, (double)(left - total)));
    total += shares[i];
  }
  return total;
}
