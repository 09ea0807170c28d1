#include "script/pattern_trial.h"

#include "script/guard.h"

#include <ctype.h>
#include <string.h>

/* Lua gives up at a depth of 200, so the trial never stops short of it. */
enum { STEPS_PER_POLL = 4096, BYTES_PER_STEP = 16, DEEPEST = 400 };

static void take_steps(PatternTrial *trial, size_t count) {
  trial->steps += count;
  if (trial->steps < STEPS_PER_POLL) return;
  trial->steps = 0;
  guard_poll(trial->L);
}

void trial_step(PatternTrial *trial) { take_steps(trial, 1); }

static const char *give_up(PatternTrial *trial) {
  trial->malformed = true;
  return NULL;
}

/* Whether %<name> stands for the byte. */
static bool is_in_class(unsigned char byte, unsigned char name) {
  static int (*const tests[])(int) = {isalpha, iscntrl, isdigit, isgraph, islower,
                                      ispunct, isspace, isupper, isalnum, isxdigit};
  static const char names[] = "acdglpsuwxz";
  const char *known = name ? strchr(names, tolower(name)) : NULL;
  if (!known) return byte == name;
  bool is_member = *known == 'z' ? byte == 0 : tests[known - names](byte) != 0;
  return is_member == (islower(name) != 0);
}

/* `item` and `close` are the set's brackets. */
static bool is_in_set(unsigned char byte, const char *item, const char *close) {
  bool is_negated = item[1] == '^';
  for (const char *at = item + 1 + is_negated; at < close;) {
    unsigned char first = (unsigned char)at[0], second = (unsigned char)at[1];
    size_t length = first == '%' ? 2 : second == '-' && at + 2 < close ? 3 : 1;
    if (length == 2 ? is_in_class(byte, second)
                    : first <= byte && byte <= (unsigned char)at[length - 1])
      return !is_negated;
    at += length;
  }
  return is_negated;
}

/* The end of an item that stands for one byte. */
static const char *item_end(PatternTrial *trial, const char *item) {
  const char *at = item + 1, *end = trial->pattern_end;
  if (*item == '%') return at < end ? at + 1 : give_up(trial);
  if (*item != '[') return at;
  at += *at == '^';
  for (const char *first = at; at < end; at += *at == '%' && at + 1 < end ? 2 : 1)
    if (*at == ']' && at > first) return at + 1;
  return give_up(trial);
}

static bool item_takes(PatternTrial *trial, const char *item, const char *end, const char *at) {
  take_steps(trial, (size_t)(end - item));
  if (at >= trial->subject_end) return false;
  if (*item == '%') return is_in_class((unsigned char)*at, (unsigned char)item[1]);
  if (*item == '[') return is_in_set((unsigned char)*at, item, end - 1);
  return *item == '.' || *item == *at;
}

/* %bxy, %f[set] and %1, which leave no choice. Moves `*item` past it. */
static const char *match_escape(PatternTrial *trial, const char **item, const char *at) {
  const char *kind = *item + 1;
  if (*kind == 'b') {
    if (trial->pattern_end - kind < 3) return give_up(trial);
    *item = kind + 3;
    if (at == trial->subject_end || *at != kind[1]) return NULL;
    for (size_t open = 1; ++at < trial->subject_end; trial_step(trial)) {
      if (*at == kind[2] && --open == 0) return at + 1;
      open += *at == kind[1] && *at != kind[2];
    }
    return NULL;
  }
  if (*kind == 'f') {
    *item = kind[1] == '[' ? item_end(trial, kind + 1) : give_up(trial);
    if (!*item) return NULL;
    take_steps(trial, (size_t)(*item - kind));
    unsigned char before = at > trial->subject ? (unsigned char)at[-1] : 0;
    bool enters = !is_in_set(before, kind + 1, *item - 1) &&
                  is_in_set((unsigned char)*at, kind + 1, *item - 1);
    return enters ? at : NULL;
  }
  size_t number = (size_t)(*kind - '1');
  if (number >= trial->capture_count || !trial->captures[number].end) return give_up(trial);
  *item = kind + 1;
  TrialCapture capture = trial->captures[number];
  size_t length = (size_t)(capture.end - capture.start);
  take_steps(trial, 1 + length / BYTES_PER_STEP);
  if (capture.is_position || length > (size_t)(trial->subject_end - at)) return NULL;
  return memcmp(capture.start, at, length) == 0 ? at + length : NULL;
}

/* Where the match of the pattern from `item` on ends, or NULL. */
static const char *match(PatternTrial *trial, const char *item, const char *at, int depth);

static const char *match_opening(PatternTrial *trial, const char *item, const char *at, int depth) {
  if (trial->capture_count == MOST_CAPTURES) return give_up(trial);
  bool is_position = item[1] == ')';
  trial->captures[trial->capture_count++] =
      (TrialCapture){at, is_position ? at : NULL, is_position};
  const char *end = match(trial, item + 1 + is_position, at, depth + 1);
  trial->capture_count -= !end;
  return end;
}

static const char *match_closing(PatternTrial *trial, const char *item, const char *at, int depth) {
  size_t count = trial->capture_count;
  while (count && trial->captures[count - 1].end) count--;
  if (!count) return give_up(trial);
  trial->captures[count - 1].end = at;
  const char *end = match(trial, item + 1, at, depth + 1);
  if (!end) trial->captures[count - 1].end = NULL;
  return end;
}

/* For an item that takes the byte at `at`, and is followed by the sign *, + or -. */
static const char *match_repeats(PatternTrial *trial, const char *item, const char *sign,
                                 const char *at, int depth) {
  const char *shortest = at + (*sign == '+');
  while (*sign != '-' && item_takes(trial, item, sign, at)) at++;
  for (;; at += *sign == '-' ? 1 : -1) {
    const char *end = match(trial, sign + 1, at, depth + 1);
    if (end || trial->malformed) return end;
    if (*sign == '-' ? !item_takes(trial, item, sign, at) : at == shortest) return NULL;
  }
}

static bool is_one_of(char byte, const char *bytes) { return byte && strchr(bytes, byte); }

/* Matches one item and its sign. Moves `*item` past them, or to the end if the rest matched too. */
static const char *match_item(PatternTrial *trial, const char **item, const char *at, int depth) {
  const char *start = *item, *sign = item_end(trial, start);
  if (!sign) return NULL;
  *item = sign + is_one_of(*sign, "*+-?");
  if (!item_takes(trial, start, sign, at)) return is_one_of(*sign, "*-?") ? at : NULL;
  if (*item == sign) return at + 1;
  const char *end = *sign == '?' ? match(trial, *item, at + 1, depth + 1)
                                 : match_repeats(trial, start, sign, at, depth);
  if (!end) return *sign == '?' && !trial->malformed ? at : NULL;
  *item = trial->pattern_end;
  return end;
}

static const char *match(PatternTrial *trial, const char *item, const char *at, int depth) {
  trial_step(trial);
  if (depth > DEEPEST) return give_up(trial);
  while (at && item < trial->pattern_end) {
    if (*item == '(') return match_opening(trial, item, at, depth);
    if (*item == ')') return match_closing(trial, item, at, depth);
    if (*item == '$' && item + 1 == trial->pattern_end) return at == trial->subject_end ? at : NULL;
    at = *item == '%' && is_one_of(item[1], "bf0123456789") ? match_escape(trial, &item, at)
                                                            : match_item(trial, &item, at, depth);
  }
  return at;
}

bool trial_next_match(PatternTrial *trial) {
  for (const char *at = trial->position; at <= trial->subject_end && !trial->malformed; at++) {
    trial->capture_count = 0;
    const char *end = match(trial, trial->pattern, at, 0);
    if (end && end != trial->last_match) {
      trial->position = end;
      trial->last_match = end;
      return true;
    }
    if (trial->anchored) break;
  }
  return false;
}

void trial_plain_search(PatternTrial *trial) {
  size_t length = (size_t)(trial->pattern_end - trial->pattern);
  for (const char *at = trial->position; length <= (size_t)(trial->subject_end - at); at++) {
    take_steps(trial, 1 + length / BYTES_PER_STEP);
    if (memcmp(at, trial->pattern, length) == 0) return;
  }
}
