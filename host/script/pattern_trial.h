/* Goes through the steps that Lua's pattern matcher would, but asks the guard as it does so. A
 * search that comes to an end here takes Lua about as long, and Lua alone gives the result. */
#pragma once
#include <lua.h>
#include <stdbool.h>

enum { MOST_CAPTURES = 32 }; /* as in Lua */

typedef struct {
  const char *start, *end; /* `end` is NULL while the capture is open */
  bool is_position;
} TrialCapture;

typedef struct {
  lua_State *L;
  const char *subject, *subject_end, *pattern, *pattern_end;
  bool anchored;
  const char *position, *last_match; /* where the search goes on, and where the last match ended */
  bool malformed;                    /* Lua raises an error at this step */
  size_t steps, capture_count;
  TrialCapture captures[MOST_CAPTURES];
} PatternTrial;

/* Finds the next match, and moves the position to its end. Raises if the script must stop. */
bool trial_next_match(PatternTrial *trial);

/* The same search for a pattern that is plain text. */
void trial_plain_search(PatternTrial *trial);

/* Counts one step of other work. */
void trial_step(PatternTrial *trial);
