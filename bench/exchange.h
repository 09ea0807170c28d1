/* How the benchmark's C programs talk to its driver, in raw doubles: standard input holds each
 * instance's parameters, sorted by name; standard output gets the CPU seconds spent solving, then
 * each instance's results. */
#pragma once
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

typedef struct {
  size_t count, results_each;
  double *values, *results;
  clock_t start;
} Exchange;

static inline _Noreturn void give_up(const char *failure) {
  fprintf(stderr, "%s\n", failure);
  exit(1);
}

#define require(condition, failure) ((condition) ? (void)0 : give_up(failure))

/* Reads the instances and starts the clock. */
static inline Exchange exchange_begin(const char *count, size_t columns, size_t results_each) {
  Exchange exchange = {.count = strtoul(count, NULL, 10), .results_each = results_each};
  exchange.values = calloc(exchange.count, columns * sizeof(double));
  exchange.results = calloc(exchange.count, results_each * sizeof(double));
  require(exchange.values && exchange.results, "out of memory");
  require(fread(exchange.values, columns * sizeof(double), exchange.count, stdin) == exchange.count,
          "too few instances");
  exchange.start = clock();
  return exchange;
}

static inline void exchange_end(Exchange *exchange) {
  double seconds = (double)(clock() - exchange->start) / CLOCKS_PER_SEC;
  fwrite(&seconds, sizeof seconds, 1, stdout);
  fwrite(exchange->results, exchange->results_each * sizeof(double), exchange->count, stdout);
  free(exchange->values);
  free(exchange->results);
}
