/* Time, and waiting. */
#include "base/clock.h"
#include "base/os.h"

#include <math.h>

/* Neither counts the time for which the machine sleeps. */
#ifdef __APPLE__
#define STEADY_CLOCK CLOCK_UPTIME_RAW
#else
#define STEADY_CLOCK CLOCK_MONOTONIC
#endif

static double seconds_on(clockid_t clock) {
  struct timespec now;
  clock_gettime(clock, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static struct timespec later(struct timespec start, double seconds) {
  double end = 1e-9 * (double)start.tv_nsec + fmin(fmax(seconds, 0), 1e9), whole = floor(end);
  return (struct timespec){start.tv_sec + (time_t)whole, (long)((end - whole) * 1e9)};
}

double wall_seconds(void) { return seconds_on(STEADY_CLOCK); }

void sleep_seconds(double seconds) {
  struct timespec span = later((struct timespec){0}, seconds);
  nanosleep(&span, NULL);
}

struct timespec os_calendar_time(void) {
  struct timespec now;
  clock_gettime(CLOCK_REALTIME, &now);
  return now;
}

void os_wait(pthread_cond_t *condition, pthread_mutex_t *lock, double seconds) {
  struct timespec until = later(os_calendar_time(), seconds);
  pthread_cond_timedwait(condition, lock, &until);
}
