#include "methods/sample/quantile_window.h"

#include "analysis/statistics.h"

#include <math.h>

/* Six standard deviations of the quantile's rank among the values seen. */
static double margin_at(const QuantileWindow *window, double seen) {
  double unseen = 1 - seen / (double)window->total;
  return 6 * sqrt(seen * unseen * window->share * (1 - window->share)) + 8;
}

QuantileWindow window_open(double share, uint64_t total, bool sure, Arena *arena) {
  QuantileWindow window = {share, total, .low = -INFINITY, .high = INFINITY};
  window.room = 6 * (size_t)margin_at(&window, (double)total / 2);
  if (sure || window.room > total) window.room = total + 1;
  window.inside = arena_allocate(arena, window.room, sizeof *window.inside);
  return window;
}

static void place(QuantileWindow *window, double value) {
  if (value < window->low)
    window->below++;
  else if (value == window->low)
    window->at_low++;
  else if (value < window->high)
    window->inside[window->count++] = value;
  else if (value == window->high)
    window->at_high++;
}

/* The nearest that it has to the value of this rank among those seen. */
static double value_near(QuantileWindow *window, double rank) {
  double inside = floor(rank) - (double)(window->below + window->at_low);
  if (inside < 0) return window->low;
  if (inside >= (double)window->count) return window->high;
  return value_of_rank(window->inside, window->count, (size_t)inside);
}

static void narrow(QuantileWindow *window) {
  double seen = (double)window->seen, margin = margin_at(window, seen);
  double low = value_near(window, window->share * seen - margin);
  double high = value_near(window, window->share * seen + margin);
  QuantileWindow old = *window;
  window->low = low;
  window->high = high;
  window->below += low > old.low ? old.at_low : 0;
  window->at_low = (low > old.low ? 0 : old.at_low) + (low == old.high ? old.at_high : 0);
  window->at_high = high == old.high && low < high ? old.at_high : 0;
  window->count = 0;
  for (size_t i = 0; i < old.count; i++) place(window, old.inside[i]);
}

void window_add(QuantileWindow *window, const double *values, size_t count) {
  enum { RUN = 64 };
  double near[RUN] = {0};
  for (size_t done = 0; done < count; done += RUN) {
    /* Nearly all lie outside, on a side that no branch could predict. */
    double low = window->low, high = window->high;
    size_t taken = count - done < RUN ? count - done : RUN, below = 0, near_count = 0;
    for (size_t i = done; i < done + taken; i++) {
      size_t is_below = values[i] < low;
      near[near_count] = values[i];
      near_count += (values[i] <= high) - is_below;
      below += is_below;
    }
    window->below += below;
    window->seen += taken - near_count;
    for (size_t i = 0; i < near_count; i++) {
      place(window, near[i]);
      window->seen++;
      if (window->count == window->room) narrow(window);
    }
  }
}

double window_quantile(QuantileWindow *window) {
  double position = window->share * (double)(window->total - 1),
         beyond = position - floor(position);
  uint64_t end = window->below + window->at_low + window->count + window->at_high;
  if (position < (double)window->below || ceil(position) >= (double)end) return NAN;
  double value = value_near(window, position), next = value_near(window, ceil(position));
  return next > value ? value + beyond * (next - value) : value;
}
