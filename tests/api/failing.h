/* Chooses the allocations that faults/allocation.c refuses. A rehearsal lists a job's allocations,
 * and each is then made to fail in a trial of its own. */
#pragma once
#include <stdbool.h>
#include <stddef.h>

/* The n-th allocation from one address, on the test's thread or on any of the others. */
typedef struct {
  const void *caller;
  bool on_test_thread;
  long ordinal;
} Allocation;

/* Lists the first allocation from each place that no rehearsal has seen. A place is the innermost
 * `frames` of a call stack; with 0, every allocation is listed. */
void rehearsal_begin(int frames);
size_t rehearsal_end(const Allocation **allocations);

/* If it `lasts`, all later allocations fail too. */
void trial_begin(Allocation allocation, bool lasts);
/* Whether the allocation was reached. */
bool trial_end(void);
void trial_print_stack(void);
