#include "base/limits.h"

#include "base/context.h"
#include "base/option_names.h"
#include "base/text.h"

#include <math.h>
#include <string.h>

#define LIMIT_NAME(constant, name, value, counts) name,
#define LIMIT_COUNTS(constant, name, value, counts) counts,
static const char *const names[] = {LIMIT_TABLE(LIMIT_NAME)};
static const char *const counted[] = {LIMIT_TABLE(LIMIT_COUNTS)};

double limit_value(Limit limit) { return context_current()->limits[limit]; }
const char *limit_name(Limit limit) { return names[limit]; }

bool limit_set(const char *name, double value, Error *error) {
  for (size_t limit = 0; limit < LIMIT_COUNT; limit++) {
    if (strcmp(name, names[limit]) != 0) continue;
    if (!(value > 0 && isfinite(value)))
      return fail_input(error, "the limit '%s' must be a positive number", name);
    context_current()->limits[limit] = value;
    return true;
  }
  return fail_input(error, "there is no limit '%s'; did you mean '%s'?", name,
                    nearest_name(name, names, LIMIT_COUNT));
}

bool limit_check(Limit limit, double amount, Error *error) {
  if (amount <= limit_value(limit)) return true;
  return fail_input(error, "%.15g %s: the limit is %.15g; raise it with %s", ceil(amount),
                    counted[limit], limit_value(limit),
                    option_entry("limit", names[limit], "VALUE").text);
}
