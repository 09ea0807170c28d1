#include "cli/printing.h"

#include "base/clock.h"
#include "base/os.h"
#include "base/units.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

Console console_new(void) { return (Console){.on_terminal = os_is_terminal(stderr)}; }

static void wipe_progress(Console *console) {
  if (console->drawn) fputs("\r\033[K", stderr);
  console->drawn = false;
}

void print_message(void *data, pb_message_kind kind, const char *text) {
  Console *console = data;
  if (console->silent || (console->quiet && (kind == PB_NOTE || kind == PB_STATUS))) return;
  wipe_progress(console);
  if (kind == PB_NOTE || kind == PB_WARNING)
    fprintf(stderr, "%s: %s\n", kind == PB_WARNING ? "warning" : "note", text);
  else
    fputs(text, kind == PB_OUTPUT ? stdout : stderr);
}

static int terminal_width(void) {
  int width = os_terminal_width(stderr);
  return width ? width : 80;
}

static bool is_due(Console *console) {
  const double first_log_line = 2;
  double now = wall_seconds();
  if (console->started == 0) {
    console->started = now;
    console->next = now + (console->on_terminal ? 0 : first_log_line);
  }
  if (console->quiet || console->silent || now < console->next) return false;
  /* A log gets fewer lines the longer the run lasts. */
  console->next = now + (console->on_terminal ? 0.1 : fmax(5, (now - console->started) / 5));
  return true;
}

/* A line that wraps could not be redrawn, so its first `spare` characters may be left out. */
static void draw(Console *console, const char *line, size_t spare) {
  if (!console->on_terminal) {
    fprintf(stderr, "%s\n", line);
    return;
  }
  int room = terminal_width() - 1;
  fprintf(stderr, "\r%.*s\033[K", room, (int)strlen(line) > room ? line + spare : line);
  console->drawn = true;
}

static void draw_bar(Console *console, uint64_t done, uint64_t total, double seconds_left) {
  enum { BAR_LENGTH = 24 };
  double share = (double)done / (double)total;
  char bar[BAR_LENGTH + 1] = {0}, left[128] = "", line[256];
  memset(bar, '.', BAR_LENGTH);
  memset(bar, '#', (size_t)(share * BAR_LENGTH));
  if (isfinite(seconds_left)) snprintf(left, sizeof left, ", %s left", duration(seconds_left).text);
  snprintf(line, sizeof line, "[%s] %3.0f%%  %" PRIu64 " of %" PRIu64 " instances%s", bar,
           floor(100 * share), done, total, left);
  draw(console, line, BAR_LENGTH + 3);
}

static void draw_count(Console *console, const char *stage, uint64_t done) {
  char line[256];
  snprintf(line, sizeof line, "%s: %" PRIu64 " instances solved in %s", stage, done,
           duration(wall_seconds() - console->started).text);
  draw(console, line, 0);
}

void print_progress(Console *console, const char *stage, uint64_t done, uint64_t total,
                    double seconds_left) {
  if (!stage) wipe_progress(console);
  if (!stage || !(done || total) || !is_due(console)) return;
  if (total)
    draw_bar(console, done, total, seconds_left);
  else
    draw_count(console, stage, done);
}
