#include "cli/options.h"

#include "base/limits.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct Flag Flag;
struct Flag {
  const char *name, *letter;
  const char *value; /* what --help calls it; NULL if the flag takes none */
  FlagGroup group;
  bool (*apply)(Options *options, const Flag *flag, const char *value, Error *error);
  size_t member; /* where in Options keep_text and switch_on write */
  const char *help;
};

static bool keep_text(Options *options, const Flag *flag, const char *value, Error *error) {
  const char **member = (const char **)((char *)options + flag->member);
  if (*member) return fail_input(error, "%s is given twice", flag->name);
  *member = value;
  return true;
}

static bool switch_on(Options *options, const Flag *flag, const char *value, Error *error) {
  (void)value, (void)error;
  *((bool *)((char *)options + flag->member)) = true;
  return true;
}

static bool split_setting(Options *options, const Flag *flag, const char *text, Setting *setting,
                          Error *error) {
  const char *equals = strchr(text, '=');
  if (!equals || equals == text)
    return fail_input(error, "%s needs NAME=VALUE, not '%s'", flag->name, text);
  char *name = arena_string(&options->arena, text), *end = NULL;
  name[equals - text] = '\0';
  *setting = (Setting){name, strtod(equals + 1, &end)};
  if (end != equals + 1 && !*end && isfinite(setting->value)) return true;
  return fail_input(error, "%s %s: '%s' is not a finite number%s", flag->name, name, equals + 1,
                    *end == ','                 ? "; write a decimal point"
                    : end != equals + 1 && *end ? "; write it in SI units, without the unit"
                                                : "");
}

static bool add_setting(Options *options, const Flag *flag, const char *value, Error *error) {
  return split_setting(options, flag, value, &options->settings[options->setting_count++], error);
}

static bool raise_limit(Options *options, const Flag *flag, const char *value, Error *error) {
  Setting limit;
  return split_setting(options, flag, value, &limit, error) &&
         limit_set(limit.name, limit.value, error);
}

/* The position of `value` among the flag's choices, which its help gives as "a|b|c". */
static bool choose(const Flag *flag, const char *value, int *position, Error *error) {
  const char *choice = flag->value;
  for (*position = 0; *choice; ++*position) {
    size_t length = strcspn(choice, "|");
    if (length == strlen(value) && strncmp(choice, value, length) == 0) return true;
    choice += length + (choice[length] == '|');
  }
  return fail_input(error, "%s must be one of %s, not '%s'", flag->name, flag->value, value);
}

static bool set_precision(Options *options, const Flag *flag, const char *value, Error *error) {
  int position = 0;
  if (!choose(flag, value, &position, error)) return false;
  options->engine.precision = (Precision)(PRECISION_F64 + position);
  return true;
}

static bool set_strategy(Options *options, const Flag *flag, const char *value, Error *error) {
  int position = 0;
  if (!choose(flag, value, &position, error)) return false;
  options->engine.strategy = (Strategy)position;
  return true;
}

static bool set_shard(Options *options, const Flag *flag, const char *value, Error *error) {
  char *slash = NULL, *end = NULL;
  options->shard = strtoull(value, &slash, 10);
  if (isdigit((unsigned char)*value) && *slash == '/' && isdigit((unsigned char)slash[1]))
    options->shard_count = strtoull(slash + 1, &end, 10);
  if (end && !*end && options->shard < options->shard_count && options->shard_count <= UINT32_MAX)
    return true;
  return fail_input(error, "%s needs I/N with I from 0 to N-1, such as 0/4, not '%s'", flag->name,
                    value);
}

#define TEXT(member) keep_text, offsetof(Options, member)
#define SWITCH(member) switch_on, offsetof(Options, member)
static const Flag flags[] = {
    {"--output", "-o", "DIR", TAKES_RESULTS, TEXT(output),
     "where results go; default: results/<study's name>"},
    {"--set", NULL, "NAME=VALUE", TAKES_SET, add_setting, 0,
     "change a parameter's nominal value; repeatable"},
    {"--initial", NULL, "FILE", TAKES_INITIAL, TEXT(initial),
     "start from this measured size distribution"},
    {"--unit", NULL, "um|mm|m", TAKES_READING, TEXT(reading.unit), "the unit of the file's sizes"},
    {"--edge", NULL, "lower|upper|centre", TAKES_READING, TEXT(reading.edge),
     "where in its class a size lies"},
    {"--basis", NULL, "volume|number", TAKES_READING, TEXT(reading.basis),
     "what the file's amounts count"},
    {"--sample", NULL, "N|NAME", TAKES_READING, TEXT(reading.sample),
     "which of the file's samples"},
    {"--device", NULL, "N|TEXT|all", TAKES_DEVICE, TEXT(device),
     "as `pbsweep devices` numbers or names it"},
    {"--precision", NULL, "f64|f32", TAKES_DEVICE, set_precision, 0,
     "default: f64 where the device has it"},
    {"--strategy", NULL, "auto|lanes|groups|blas", TAKES_DEVICE, set_strategy, 0,
     "how instances are laid on the device"},
    {"--resume", NULL, NULL, TAKES_RESULTS, SWITCH(resume), "go on with the results in DIR"},
    {"--force", NULL, NULL, TAKES_RESULTS, SWITCH(force), "replace the results in DIR"},
    {"--shard", NULL, "I/N", TAKES_RESULTS, set_shard, 0, "solve part I of N (from 0) into DIR"},
    {"--refine", NULL, NULL, TAKES_CHECK, SWITCH(refine),
     "estimate each output's discretisation error"},
    {"--source", NULL, NULL, TAKES_CHECK, SWITCH(source), "print only the generated OpenCL C"},
    {"--tune", NULL, NULL, TAKES_BENCH, SWITCH(tune), "keep the measurements for --strategy auto"},
    {"--json", NULL, NULL, TAKES_BENCH, SWITCH(json), "print JSON in place of Markdown"},
    {"--quiet", "-q", NULL, TAKES_ALWAYS, SWITCH(quiet), "no progress or notes; warnings remain"},
    {"--limit", NULL, "NAME=VALUE", TAKES_ALWAYS, raise_limit, 0, "raise one of the stated limits"},
    {"--help", "-h", NULL, TAKES_ALWAYS, SWITCH(help), "show this help"},
};

static const Flag *find_flag(const char *name, const char *command, unsigned groups, Error *error) {
  const char *names[COUNT_OF(flags)];
  size_t count = 0;
  for (const Flag *flag = flags; flag < flags + COUNT_OF(flags); flag++) {
    bool taken = flag->group & (groups | TAKES_ALWAYS);
    if (taken) names[count++] = flag->name;
    if (strcmp(name, flag->name) != 0 && (!flag->letter || strcmp(name, flag->letter) != 0))
      continue;
    if (taken) return flag;
    error_set(error, ERROR_INPUT, "'%s' does not take %s", command, name);
    return NULL;
  }
  error_set(error, ERROR_INPUT, "there is no flag '%s'; did you mean '%s'?", name,
            nearest_name(name, names, count));
  return NULL;
}

/* A negative number is a script's argument. */
static bool is_flag(const char *word) {
  return word[0] == '-' && word[1] && word[1] != '.' && !isdigit((unsigned char)word[1]);
}

bool options_parse(Options *options, const char *command, unsigned groups, char *const *words,
                   size_t count, Error *error) {
  *options = (Options){0};
  options->operands = arena_allocate(&options->arena, count, sizeof *options->operands);
  options->settings = arena_allocate(&options->arena, count, sizeof *options->settings);
  bool flags_ended = false;
  for (size_t i = 0; i < count; i++) {
    if (flags_ended || !is_flag(words[i])) {
      options->operands[options->operand_count++] = words[i];
      continue;
    }
    flags_ended = strcmp(words[i], "--") == 0;
    if (flags_ended) continue;
    char *name = arena_string(&options->arena, words[i]), *value = strchr(name, '=');
    if (value) *value++ = '\0';
    const Flag *flag = find_flag(name, command, groups, error);
    if (!flag) return false;
    if (value && !flag->value) return fail_input(error, "%s takes no value", name);
    if (!value && flag->value && i + 1 < count && !is_flag(words[i + 1])) value = words[++i];
    if (flag->value && (!value || !*value))
      return fail_input(error, "%s needs a value: %s", name, flag->value);
    if (!flag->apply(options, flag, value, error)) return false;
  }
  if (options->resume && options->force)
    return fail_input(error, "--resume and --force exclude each other");
  return true;
}

void options_free(Options *options) { arena_free(&options->arena); }

void options_describe(unsigned groups, Text *help) {
  for (const Flag *flag = flags; flag < flags + COUNT_OF(flags); flag++) {
    if (!(flag->group & groups)) continue;
    char *usage =
        format_string("%s%s%s %s", flag->letter ? flag->letter : "", flag->letter ? ", " : "",
                      flag->name, flag->value ? flag->value : "");
    text_printf(help, "  %-34s %s\n", usage, flag->help);
    release(usage);
  }
}

StudyRequest options_study_request(const Options *options) {
  return (StudyRequest){.path = options->operands[0],
                        .arguments = options->operands + 1,
                        .argument_count = options->operand_count - 1,
                        .settings = options->settings,
                        .setting_count = options->setting_count,
                        .initial = options->initial,
                        .reading = options->reading};
}
