/* ProgressBar on stderr: a bar on a terminal, and now and then a line in a log. */
#pragma once
#include <stdbool.h>
#include <stdint.h>

typedef struct {
  bool silent, on_terminal, drawn;
  double started, next; /* when to show it again */
} ProgressBar;

ProgressBar progress_start(bool silent);

/* `seconds_left` is NaN while it is not known. */
void progress_show(ProgressBar *progress, uint64_t done, uint64_t total, double seconds_left);

/* For work whose total is not known. `progress` is a ProgressBar; a NULL stage wipes the line. */
void progress_show_stage(void *progress, const char *stage, uint64_t done);

/* Wipes the bar. */
void progress_end(ProgressBar *progress);

typedef struct {
  char text[40];
} Duration;

/* Such as "0.42 s" or "3 min 20 s". */
Duration duration(double seconds);
