#include "base/option_names.h"

#include "base/context.h"

#include <stdarg.h>
#include <stdio.h>

static bool as_flags(void) { return context_current()->client.option_style == OPTIONS_AS_FLAGS; }

PRINTF_LIKE(1) static OptionName written(const char *format, ...) {
  OptionName option;
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(option.text, sizeof option.text, format, arguments);
  va_end(arguments);
  /* A flag has dashes between its words. */
  for (char *at = option.text; *option.text == '-' && *at && *at != ' '; at++)
    if (*at == '_') *at = '-';
  return option;
}

OptionName option_name(const char *name) { return written(as_flags() ? "--%s" : "`%s`", name); }

OptionName option_switch(const char *name) {
  return written(as_flags() ? "--%s" : "%s=True", name);
}

OptionName option_value(const char *name, const char *value) {
  return written(as_flags() ? "--%s %s" : "%s=\"%s\"", name, value);
}

OptionName option_number(const char *name, const char *value) {
  return written(as_flags() ? "--%s %s" : "%s=%s", name, value);
}

OptionName option_entry(const char *name, const char *key, const char *value) {
  return written(as_flags() ? "--%s %s=%s" : "%s={\"%s\": %s}", name, key, value);
}

OptionName option_of_command(const char *command, const char *name) {
  return written("`pbsweep %s --%s`", command, name);
}
