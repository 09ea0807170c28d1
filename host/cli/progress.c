#include "cli/progress.h"

#include "base/clock.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

Duration duration(double seconds) {
  Duration result;
  double whole = round(seconds), minutes = floor(whole / 60);
  if (whole < 60)
    snprintf(result.text, sizeof result.text, "%.*f s", (seconds < 10) + (seconds < 1), seconds);
  else if (minutes < 60)
    snprintf(result.text, sizeof result.text, "%.0f min %.0f s", minutes, fmod(whole, 60));
  else
    snprintf(result.text, sizeof result.text, "%.0f h %.0f min", floor(minutes / 60),
             fmod(minutes, 60));
  return result;
}

ProgressBar progress_start(bool silent) {
  bool on_terminal = isatty(STDERR_FILENO);
  double now = wall_seconds();
  return (ProgressBar){silent, on_terminal, false, now, now + (on_terminal ? 0 : 2)};
}

static int terminal_width(void) {
  struct winsize size;
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

static bool is_due(ProgressBar *progress) {
  double now = wall_seconds();
  if (progress->silent || now < progress->next) return false;
  /* A log gets fewer lines the longer the run lasts. */
  progress->next = now + (progress->on_terminal ? 0.1 : fmax(5, (now - progress->started) / 5));
  return true;
}

/* A line that wraps could not be redrawn, so its first `spare` characters may be left out. */
static void draw(ProgressBar *progress, const char *line, size_t spare) {
  if (!progress->on_terminal) {
    fprintf(stderr, "%s\n", line);
    return;
  }
  int room = terminal_width() - 1;
  fprintf(stderr, "\r%.*s\033[K", room, (int)strlen(line) > room ? line + spare : line);
  progress->drawn = true;
}

void progress_show(ProgressBar *progress, uint64_t done, uint64_t total, double seconds_left) {
  enum { BAR_LENGTH = 24 };
  if (!is_due(progress)) return;
  double share = (double)done / (double)total;
  char bar[BAR_LENGTH + 1] = {0}, left[64] = "", line[192];
  memset(bar, '.', BAR_LENGTH);
  memset(bar, '#', (size_t)(share * BAR_LENGTH));
  if (isfinite(seconds_left)) snprintf(left, sizeof left, ", %s left", duration(seconds_left).text);
  snprintf(line, sizeof line, "[%s] %3.0f%%  %" PRIu64 " of %" PRIu64 " instances%s", bar,
           floor(100 * share), done, total, left);
  draw(progress, line, BAR_LENGTH + 3);
}

void progress_show_stage(void *progress, const char *stage, uint64_t done) {
  if (!stage) progress_end(progress);
  if (!stage || !is_due(progress)) return;
  char line[192];
  snprintf(line, sizeof line, "%s: %" PRIu64 " instances solved in %s", stage, done,
           duration(wall_seconds() - ((ProgressBar *)progress)->started).text);
  draw(progress, line, 0);
}

void progress_end(ProgressBar *progress) {
  if (progress->drawn) fputs("\r\033[K", stderr);
  progress->drawn = false;
}
