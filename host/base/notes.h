/* What the user should know although nothing failed. Safe to add to from several threads. */
#pragma once
#include "base/error.h"

#include <stddef.h>

typedef enum { NOTE_INFO, NOTE_WARNING } NoteKind;

typedef struct {
  NoteKind kind;
  char *message;
} Note;

/* A zeroed Notes is empty and silent. A message that repeats an earlier one is dropped. */
typedef struct {
  Note *items;
  size_t count;
  bool shown; /* whether each is also told to the context's client as it is added */
} Notes;

/* `notes` may be NULL, to discard the message. */
void notes_add(Notes *notes, NoteKind kind, const char *format, ...) PRINTF_LIKE(3);
void notes_free(Notes *notes);
