/* Growing strings. A context works in the C locale, so numbers always have a decimal point. */
#pragma once
#include "base/error.h"
#include "base/memory.h"

#include <stdarg.h>
#include <stddef.h>

/* A zeroed Text is empty. `data` is NULL until the first append, and NUL-terminated after it. */
typedef struct {
  char *data;
  size_t length, capacity;
} Text;

void text_append_bytes(Text *text, const char *bytes, size_t count);
void text_append(Text *text, const char *string);
void text_printf(Text *text, const char *format, ...) PRINTF_LIKE(2);
void text_vprintf(Text *text, const char *format, va_list arguments);
/* Never NULL. */
const char *text_string(const Text *text);
void text_free(Text *text);

/* Release it. */
char *format_string(const char *format, ...) PRINTF_LIKE(1);

/* The candidate with the fewest edits from `name`, ignoring case; NULL if there are none. */
const char *nearest_name(const char *name, const char *const *candidates, size_t count);
