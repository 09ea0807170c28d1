#include "script/watchdog.h"

#include "base/clock.h"
#include "base/os.h"

/* How long a script that is past its time may take to unwind. */
static const double GRACE_SECONDS = 1;

static bool watch(void *data, Error *error) {
  (void)error;
  Watchdog *watchdog = data;
  double end = watchdog->deadline + GRACE_SECONDS;
  pthread_mutex_lock(&watchdog->lock);
  while (!watchdog->stopped && wall_seconds() < end)
    os_wait(&watchdog->stopping, &watchdog->lock, end - wall_seconds());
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
  pthread_cond_init(&watchdog->stopping, NULL);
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
