#include "base/text.h"

#include "base/memory.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void reserve(Text *text, size_t more) {
  if (text->data && text->length + more < text->capacity) return;
  size_t capacity = 2 * (text->length + more) + 64;
  text->data = reallocate(text->data, capacity, 1);
  text->capacity = capacity;
}

void text_append_bytes(Text *text, const char *bytes, size_t count) {
  reserve(text, count);
  if (count) memcpy(text->data + text->length, bytes, count);
  text->length += count;
  text->data[text->length] = '\0';
}

void text_append(Text *text, const char *string) {
  text_append_bytes(text, string, strlen(string));
}

void text_vprintf(Text *text, const char *format, va_list arguments) {
  va_list again;
  va_copy(again, arguments);
  int length = vsnprintf(NULL, 0, format, again);
  va_end(again);
  size_t count = length > 0 ? (size_t)length : 0;
  reserve(text, count);
  vsnprintf(text->data + text->length, count + 1, format, arguments);
  text->length += count;
}

void text_printf(Text *text, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  text_vprintf(text, format, arguments);
  va_end(arguments);
}

const char *text_string(const Text *text) { return text->data ? text->data : ""; }

void text_free(Text *text) {
  release(text->data);
  *text = (Text){0};
}

char *format_string(const char *format, ...) {
  Text text = {0};
  va_list arguments;
  va_start(arguments, format);
  text_vprintf(&text, format, arguments);
  va_end(arguments);
  return text.data;
}

enum { LONGEST_COMPARED = 64 };

static size_t smaller(size_t a, size_t b) { return a < b ? a : b; }
static bool alike(char a, char b) { return tolower((unsigned char)a) == tolower((unsigned char)b); }

/* Insertions, deletions, replacements and swaps of neighbours each count once. */
static size_t edit_distance(const char *a, const char *b) {
  size_t rows = strnlen(a, LONGEST_COMPARED), columns = strnlen(b, LONGEST_COMPARED);
  size_t cost[LONGEST_COMPARED + 1][LONGEST_COMPARED + 1] = {{0}};
  for (size_t i = 0; i <= rows; i++)
    for (size_t j = 0; j <= columns; j++) {
      size_t best = i + j;
      if (i && j) {
        best = smaller(cost[i - 1][j], cost[i][j - 1]) + 1;
        best = smaller(best, cost[i - 1][j - 1] + !alike(a[i - 1], b[j - 1]));
      }
      if (i > 1 && j > 1 && alike(a[i - 1], b[j - 2]) && alike(a[i - 2], b[j - 1]))
        best = smaller(best, cost[i - 2][j - 2] + 1);
      cost[i][j] = best;
    }
  return cost[rows][columns];
}

const char *nearest_name(const char *name, const char *const *candidates, size_t count) {
  const char *nearest = NULL;
  size_t least = SIZE_MAX;
  for (size_t i = 0; i < count; i++) {
    size_t distance = 2 * edit_distance(name, candidates[i]);
    /* A part of a longer name ("sigma" for "feed_sigma") is nearer than its edits suggest. */
    if (strlen(name) > 2 && strstr(candidates[i], name)) distance = smaller(distance, 3);
    /* So is its beginning, however the words are joined ("hotmelt" for "hot_melt_granulation"). */
    if (strlen(name) > 4 && strlen(candidates[i]) > strlen(name)) {
      char start[LONGEST_COMPARED + 1];
      snprintf(start, sizeof start, "%.*s", (int)strlen(name) + 1, candidates[i]);
      distance = smaller(distance, 2 * edit_distance(name, start) + 3);
    }
    if (distance < least) {
      least = distance;
      nearest = candidates[i];
    }
  }
  return nearest;
}
