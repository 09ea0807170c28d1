#include "base/notes.h"

#include "base/attempt.h"
#include "base/context.h"

#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void unlock(void *lock) { pthread_mutex_unlock(lock); }

static bool add_if_new(Notes *notes, NoteKind kind, const char *message) {
  pthread_mutex_t *lock = &context_current()->notes_lock;
  pthread_mutex_lock(lock);
  IF_OUT_OF_MEMORY(unlock, lock);
  size_t same = 0;
  while (same < notes->count && strcmp(notes->items[same].message, message) != 0) same++;
  bool is_new = same == notes->count;
  if (is_new) APPEND(notes->items, notes->count, (Note){kind, duplicate_string(message)});
  pthread_mutex_unlock(lock);
  return is_new;
}

void notes_add(Notes *notes, NoteKind kind, const char *format, ...) {
  if (!notes) return;
  char message[4096];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(message, sizeof message, format, arguments);
  va_end(arguments);
  if (add_if_new(notes, kind, message) && notes->shown)
    tell(kind == NOTE_WARNING ? MESSAGE_WARNING : MESSAGE_NOTE, "%s", message);
}

void notes_free(Notes *notes) {
  for (size_t i = 0; i < notes->count; i++) release(notes->items[i].message);
  release(notes->items);
  notes->items = NULL;
  notes->count = 0;
}
