#include "run/options.h"

#include "base/context.h"
#include "base/option_names.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct Option Option;
struct Option {
  const char *name;
  bool (*apply)(Options *options, const Option *option, const char *value, Error *error);
  size_t member; /* where in Options set_text and set_switch write */
};

static bool set_text(Options *options, const Option *option, const char *value, Error *error) {
  (void)error;
  char **member = (char **)((char *)options + option->member);
  char *copy = value ? duplicate_string(value) : NULL;
  release(*member);
  *member = copy;
  return true;
}

/* The position of `value` among the choices "a|b|c". */
static bool choose(const Option *option, const char *choices, const char *value, int *position,
                   Error *error) {
  const char *choice = choices;
  for (*position = 0; *choice; ++*position) {
    size_t length = strcspn(choice, "|");
    if (length == strlen(value) && strncmp(choice, value, length) == 0) return true;
    choice += length + (choice[length] == '|');
  }
  return fail_input(error, "%s must be one of %s, not '%s'", option_name(option->name).text,
                    choices, value);
}

static bool set_switch(Options *options, const Option *option, const char *value, Error *error) {
  int position = 0;
  if (value && !choose(option, "false|true", value, &position, error)) return false;
  *((bool *)((char *)options + option->member)) = position;
  return true;
}

static bool set_precision(Options *options, const Option *option, const char *value, Error *error) {
  int position = 0;
  if (value && !choose(option, "f64|f32", value, &position, error)) return false;
  options->placement.engine.precision =
      value ? (Precision)(PRECISION_F64 + position) : PRECISION_AUTO;
  return true;
}

static bool set_strategy(Options *options, const Option *option, const char *value, Error *error) {
  int position = 0;
  if (value && !choose(option, "auto|lanes|items|groups|blas", value, &position, error))
    return false;
  options->placement.engine.strategy = (Strategy)position;
  return true;
}

static bool set_self_check(Options *options, const Option *option, const char *value,
                           Error *error) {
  int position = 0;
  if (value && !choose(option, "true|false", value, &position, error)) return false;
  options->placement.skips_self_check = position;
  return true;
}

static bool set_accuracy(Options *options, const Option *option, const char *value, Error *error) {
  AccuracyGoal goal = {.is_skipped = value && strcmp(value, "false") == 0};
  if (value && !goal.is_skipped) {
    char *end = NULL;
    goal.target = strtod(value, &end);
    if (*end || !(goal.target > 0 && goal.target < 1))
      return fail_input(error,
                        "%s must be a relative error above 0 and below 1, such as 1e-3, or false, "
                        "not '%s'",
                        option_name(option->name).text, value);
  }
  options->accuracy = goal;
  return true;
}

/* Release the setting's name. */
static bool split_setting(const Option *option, const char *text, Setting *setting, Error *error) {
  const char *equals = strchr(text, '=');
  if (!equals || equals == text)
    return fail_input(error, "%s needs NAME=VALUE, not '%s'", option_name(option->name).text, text);
  int length = (int)(equals - text);
  char *end = NULL;
  setting->value = strtod(equals + 1, &end);
  if (end == equals + 1 || *end || !isfinite(setting->value))
    return fail_input(error, "%s %.*s: '%s' is not a finite number%s",
                      option_name(option->name).text, length, text, equals + 1,
                      *end == ','                 ? "; write a decimal point"
                      : end != equals + 1 && *end ? "; write it in SI units, without the unit"
                                                  : "");
  setting->name = format_string("%.*s", length, text);
  return true;
}

static bool add_setting(Options *options, const Option *option, const char *value, Error *error) {
  while (!value && options->setting_count)
    release((char *)options->settings[--options->setting_count].name);
  Setting setting;
  if (!value) return true;
  if (!split_setting(option, value, &setting, error)) return false;
  for (Setting *old = options->settings; old < options->settings + options->setting_count; old++) {
    if (strcmp(old->name, setting.name) != 0) continue;
    release((char *)old->name);
    *old = setting;
    return true;
  }
  APPEND(options->settings, options->setting_count, setting);
  return true;
}

static bool raise_limit(Options *options, const Option *option, const char *value, Error *error) {
  (void)options;
  Setting limit = {0};
  if (!value) limits_reset(context_current()->limits);
  bool ok = !value || (split_setting(option, value, &limit, error) &&
                       limit_set(limit.name, limit.value, error));
  release((char *)limit.name);
  return ok;
}

static bool set_shard(Options *options, const Option *option, const char *value, Error *error) {
  char *slash = NULL, *end = NULL;
  uint64_t shard = value ? strtoull(value, &slash, 10) : 0, count = 0;
  if (value && isdigit((unsigned char)*value) && *slash == '/' && isdigit((unsigned char)slash[1]))
    count = strtoull(slash + 1, &end, 10);
  if (value && !(end && !*end && shard < count && count <= UINT32_MAX))
    return fail_input(error, "%s needs I/N with I from 0 to N-1, such as 0/4, not '%s'",
                      option_name(option->name).text, value);
  options->shard = shard;
  options->shard_count = count;
  return true;
}

static const Option known[] = {
    {"set", add_setting, 0},
    {"initial", set_text, offsetof(Options, initial)},
    {"unit", set_text, offsetof(Options, reading.unit)},
    {"edge", set_text, offsetof(Options, reading.edge)},
    {"basis", set_text, offsetof(Options, reading.basis)},
    {"sample", set_text, offsetof(Options, reading.sample)},
    {"accuracy", set_accuracy, 0},
    {"device", set_text, offsetof(Options, placement.device)},
    {"precision", set_precision, 0},
    {"strategy", set_strategy, 0},
    {"self_check", set_self_check, 0},
    {"resume", set_switch, offsetof(Options, resume)},
    {"force", set_switch, offsetof(Options, force)},
    {"shard", set_shard, 0},
    {"limit", raise_limit, 0},
};

bool options_set(Options *options, const char *name, const char *value, Error *error) {
  const char *names[COUNT_OF(known)];
  for (size_t i = 0; i < COUNT_OF(known); i++) {
    if (strcmp(name, known[i].name) == 0) return known[i].apply(options, &known[i], value, error);
    names[i] = known[i].name;
  }
  return fail_input(error, "there is no option '%s'; did you mean '%s'?", name,
                    nearest_name(name, names, COUNT_OF(known)));
}

void options_free(Options *options) {
  for (const Option *option = known; option < known + COUNT_OF(known); option++)
    if (option->apply != raise_limit) option->apply(options, option, NULL, NULL);
  release(options->settings);
  options->settings = NULL;
}

StudyRequest options_study_request(const Options *options, Script script) {
  size_t count = 0;
  while (script.arguments && script.arguments[count]) count++;
  return (StudyRequest){.path = script.path,
                        .text = script.source,
                        .arguments = script.arguments,
                        .argument_count = count,
                        .settings = options->settings,
                        .setting_count = options->setting_count,
                        .initial = options->initial,
                        .reading = options->reading,
                        .accuracy = options->accuracy};
}
