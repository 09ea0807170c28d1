/* For tests that are clients of the shared library. They run in the project's root. */
#pragma once
#include <pbsweep.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdbool.h>

#include <cmocka.h>

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))
#define STUDY "tests/api/coalescence.lua"
enum { TIMES = 2, CLASSES = 16 };

extern const char *const BOTH_NAMES[2], *const SOBOL[], *const FIT[];

/* Whether an instance's outputs are those of the closed form. */
bool is_exact(const double *outputs, double b, double n0);
/* Evaluates one point, and compares it with the closed form. */
bool solves_exactly(pb_study *study, double b, double n0);

typedef struct {
  char text[512];
} Path;

/* As a group's setup and teardown. */
int scratch_create(void **state);
int scratch_remove(void **state);
Path in_scratch(const char *name);
void remove_tree(const char *folder);

/* Of all files' names and contents, but for what says when the results were made. */
uint64_t folder_hash(const char *folder);

/* Of the whole process. */
size_t open_file_count(void);
size_t thread_count(void);
double heap_bytes(void);
