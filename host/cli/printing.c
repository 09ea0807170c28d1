#include "cli/printing.h"

#include "base/clock.h"
#include "base/units.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

Printer printer_new(void) { return (Printer){.on_terminal = isatty(STDERR_FILENO)}; }

static void wipe_progress(Printer *printer) {
  if (printer->drawn) fputs("\r\033[K", stderr);
  printer->drawn = false;
}

void print_message(void *data, pb_message_kind kind, const char *text) {
  Printer *printer = data;
  if (printer->silent || (printer->quiet && (kind == PB_NOTE || kind == PB_STATUS))) return;
  wipe_progress(printer);
  if (kind == PB_NOTE || kind == PB_WARNING)
    fprintf(stderr, "%s: %s\n", kind == PB_WARNING ? "warning" : "note", text);
  else
    fputs(text, kind == PB_OUTPUT ? stdout : stderr);
}

static int terminal_width(void) {
  struct winsize size;
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

static bool is_due(Printer *printer) {
  const double first_log_line = 2;
  double now = wall_seconds();
  if (printer->started == 0) {
    printer->started = now;
    printer->next = now + (printer->on_terminal ? 0 : first_log_line);
  }
  if (printer->quiet || printer->silent || now < printer->next) return false;
  /* A log gets fewer lines the longer the run lasts. */
  printer->next = now + (printer->on_terminal ? 0.1 : fmax(5, (now - printer->started) / 5));
  return true;
}

/* A line that wraps could not be redrawn, so its first `spare` characters may be left out. */
static void draw(Printer *printer, const char *line, size_t spare) {
  if (!printer->on_terminal) {
    fprintf(stderr, "%s\n", line);
    return;
  }
  int room = terminal_width() - 1;
  fprintf(stderr, "\r%.*s\033[K", room, (int)strlen(line) > room ? line + spare : line);
  printer->drawn = true;
}

static void draw_bar(Printer *printer, uint64_t done, uint64_t total, double seconds_left) {
  enum { BAR_LENGTH = 24 };
  double share = (double)done / (double)total;
  char bar[BAR_LENGTH + 1] = {0}, left[128] = "", line[256];
  memset(bar, '.', BAR_LENGTH);
  memset(bar, '#', (size_t)(share * BAR_LENGTH));
  if (isfinite(seconds_left)) snprintf(left, sizeof left, ", %s left", duration(seconds_left).text);
  snprintf(line, sizeof line, "[%s] %3.0f%%  %" PRIu64 " of %" PRIu64 " instances%s", bar,
           floor(100 * share), done, total, left);
  draw(printer, line, BAR_LENGTH + 3);
}

static void draw_count(Printer *printer, const char *stage, uint64_t done) {
  char line[256];
  snprintf(line, sizeof line, "%s: %" PRIu64 " instances solved in %s", stage, done,
           duration(wall_seconds() - printer->started).text);
  draw(printer, line, 0);
}

void print_progress(Printer *printer, const char *stage, uint64_t done, uint64_t total,
                    double seconds_left) {
  if (!stage) wipe_progress(printer);
  if (!stage || !(done || total) || !is_due(printer)) return;
  if (total)
    draw_bar(printer, done, total, seconds_left);
  else
    draw_count(printer, stage, done);
}
