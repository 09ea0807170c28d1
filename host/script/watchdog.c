#include "script/watchdog.h"

#include "base/clock.h"

#include <math.h>
#include <time.h>

/* How long a script that is past its time may take to unwind. */
static const double GRACE_SECONDS = 1;

static struct timespec monotonic_time_in(double seconds) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  double end = (double)time.tv_nsec * 1e-9 + fmin(fmax(seconds, 0), 1e9);
  time.tv_sec += (time_t)end;
  time.tv_nsec = (long)((end - floor(end)) * 1e9);
  return time;
}

static bool watch(void *data, Error *error) {
  (void)error;
  Watchdog *watchdog = data;
  struct timespec end = monotonic_time_in(watchdog->deadline + GRACE_SECONDS - wall_seconds());
  pthread_mutex_lock(&watchdog->lock);
  while (!watchdog->stopped)
    if (pthread_cond_timedwait(&watchdog->stopping, &watchdog->lock, &end) != 0) break;
  if (!watchdog->stopped) context_current()->client.end_process(&watchdog->overdue);
  pthread_mutex_unlock(&watchdog->lock);
  return true;
}

static void destroy_locks(Watchdog *watchdog) {
  pthread_cond_destroy(&watchdog->stopping);
  pthread_mutex_destroy(&watchdog->lock);
}

bool watchdog_start(Watchdog *watchdog, double deadline, const Error *overdue, Error *error) {
  *watchdog = (Watchdog){.deadline = deadline, .overdue = *overdue};
  if (!context_current()->client.end_process) return true;
  pthread_condattr_t monotonic;
  pthread_condattr_init(&monotonic);
  pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
  pthread_cond_init(&watchdog->stopping, &monotonic);
  pthread_condattr_destroy(&monotonic);
  pthread_mutex_init(&watchdog->lock, NULL);
  watchdog->started = thread_start(&watchdog->thread, watch, watchdog, error);
  if (!watchdog->started) destroy_locks(watchdog);
  return watchdog->started;
}

void watchdog_stop(Watchdog *watchdog) {
  if (!watchdog->started) return;
  pthread_mutex_lock(&watchdog->lock);
  watchdog->stopped = true;
  pthread_cond_signal(&watchdog->stopping);
  pthread_mutex_unlock(&watchdog->lock);
  thread_join(&watchdog->thread, NULL);
  destroy_locks(watchdog);
}
