/* Errors: a function that can fail returns false or NULL and describes the cause in an Error. */
#pragma once
#include <stdbool.h>

#define PRINTF_LIKE(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))

/* The values are the API's statuses, and the command's. */
typedef enum { ERROR_NONE = 0, ERROR_RUN = 1, ERROR_INPUT = 2 } ErrorKind;

typedef struct {
  ErrorKind kind;
  char message[4096];
  /* error_set clears these. */
  bool would_recur;          /* in a resumed run */
  bool is_impossible_result; /* a device returned what no correct one can */
} Error;

/* The arguments may refer to the error's present message, to add context to it. */
void error_set(Error *error, ErrorKind kind, const char *format, ...) PRINTF_LIKE(3);

/* Both yield false, for `return fail_input(error, ...)`. */
#define fail_input(error, ...) (error_set(error, ERROR_INPUT, __VA_ARGS__), false)
#define fail_run(error, ...) (error_set(error, ERROR_RUN, __VA_ARGS__), false)
