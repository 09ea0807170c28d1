/* A library that, when preloaded, takes the place of OpenCL and looks like a large graphics card.
 * It solves nothing, and serves to measure the host. docs/benchmark.md lists its settings. */
#pragma once
#include <CL/cl.h>
#include <stdbool.h>

/* What a program's source says of its buffers. */
typedef struct {
  size_t bits, width, team, parameters, head, row;
} ResultLayout;

/* One number for each instance, a continuous function of its parameters. */
void invent_levels(ResultLayout layout, const void *parameters, size_t teams, double *levels);
/* Results as the kernel `observe` lays them out, `size` numbers for each instance. */
void invent_results(ResultLayout layout, const double *levels, size_t teams, size_t size,
                    size_t times, void *results);

/* Of the rates, by the slowest instance. */
enum { MOST_EVALUATIONS = 80 };

/* CPU time between the two is the stand-in's own, and not the host's. */
void own_work_begin(void);
void own_work_end(void);

typedef struct {
  double busy_seconds;
  size_t instances, parts, largest_part;
  size_t parts_queued_ahead; /* while the device still had work */
} CardRecord;

CardRecord card_record(void);

double seconds_on(int clock);
