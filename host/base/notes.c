#include "base/notes.h"

#include "base/memory.h"

#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

void notes_add(Notes *notes, NoteKind kind, const char *format, ...) {
  if (!notes) return;
  char message[4096];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(message, sizeof message, format, arguments);
  va_end(arguments);

  pthread_mutex_lock(&lock);
  size_t same = 0;
  while (same < notes->count && strcmp(notes->items[same].message, message) != 0) same++;
  if (same == notes->count) {
    APPEND(notes->items, notes->count, (Note){kind, duplicate_string(message)});
    if (notes->show) notes->show(&notes->items[same]);
  }
  pthread_mutex_unlock(&lock);
}

void notes_free(Notes *notes) {
  for (size_t i = 0; i < notes->count; i++) free(notes->items[i].message);
  free(notes->items);
  notes->items = NULL;
  notes->count = 0;
}
