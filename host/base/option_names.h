/* Options in messages, as the client's user would write them: flags for the command, and keywords
 * for everyone else. */
#pragma once

typedef struct {
  char text[200];
} OptionName;

/* --output, or `output` */
OptionName option_name(const char *name);
/* --resume, or resume=True */
OptionName option_switch(const char *name);
/* --precision f64, or precision="f64" */
OptionName option_value(const char *name, const char *value);
/* --accuracy 1e-3, or accuracy=1e-3 */
OptionName option_number(const char *name, const char *value);
/* --set k=2, or set={"k": 2} */
OptionName option_entry(const char *name, const char *key, const char *value);
/* `pbsweep bench --tune`, for every client: only the command can do this. */
OptionName option_of_command(const char *command, const char *name);
