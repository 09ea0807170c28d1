/* Keeps runs from writing the same chunks, through byte ranges of one lock file in the results'
 * folder. The system releases them when a process ends, however it ends. */
#pragma once
#include "base/notes.h"

#include <stdint.h>

#define LOCK_FILE ".pbsweep.lock"

/* Waits for the gate: the sole right to read or change run.json, and to take chunks. Returns the
 * lock file, or -1. */
int lock_enter(const char *folder, Notes *notes, Error *error);
void lock_leave_gate(int lock);

/* The chunks first .. end - 1, or every chunk there may ever be. False if another run has any. */
bool lock_chunks(int lock, uint64_t first, uint64_t end);
bool lock_all_chunks(int lock);
/* Whether another run holds any chunk. */
bool lock_is_held(int lock);
void lock_release_chunks(int lock);

void lock_close(int lock);
