#include "cli/flags.h"

#include <ctype.h>
#include <string.h>

typedef enum {
  FLAG_OPTION, /* the library's option of that name; the last one given counts, or all of them */
  FLAG_SINGLE, /* likewise, but it may be given only once */
  FLAG_TEXT,   /* a member of Arguments; only once */
  FLAG_SWITCH, /* a member of Arguments */
} FlagKind;

typedef struct {
  const char *name, *letter;
  const char *value; /* what --help calls it; NULL if the flag takes none */
  FlagGroup group;
  FlagKind kind;
  size_t member;
  const char *help;
} Flag;

#define TEXT(member) FLAG_TEXT, offsetof(Arguments, member)
#define SWITCH(member) FLAG_SWITCH, offsetof(Arguments, member)
static const Flag flags[] = {
    {"--output", "-o", "DIR", TAKES_RESULTS, TEXT(output),
     "where results go; default: results/<study's name>"},
    {"--set", NULL, "NAME=VALUE", TAKES_SET, FLAG_OPTION, 0,
     "change a parameter's nominal value; repeatable"},
    {"--initial", NULL, "FILE", TAKES_STUDY_OPTIONS, FLAG_SINGLE, 0,
     "start from this measured size distribution"},
    {"--unit", NULL, "um|mm|m", TAKES_READING, FLAG_SINGLE, 0, "the unit of the file's sizes"},
    {"--edge", NULL, "lower|upper|centre", TAKES_READING, FLAG_SINGLE, 0,
     "where in its class a size lies"},
    {"--basis", NULL, "volume|number", TAKES_READING, FLAG_SINGLE, 0,
     "what the file's amounts count"},
    {"--sample", NULL, "N|NAME", TAKES_READING, FLAG_SINGLE, 0, "which of the file's samples"},
    {"--accuracy", NULL, "ERROR|false", TAKES_STUDY_OPTIONS, FLAG_OPTION, 0,
     "the relative error to meet, such as 1e-3"},
    {"--device", NULL, "N|TEXT|all", TAKES_DEVICE, FLAG_SINGLE, 0,
     "as `pbsweep devices` numbers or names it"},
    {"--precision", NULL, "f64|f32", TAKES_DEVICE, FLAG_OPTION, 0,
     "default: f64 where the device has it"},
    {"--strategy", NULL, "auto|lanes|items|groups|blas", TAKES_DEVICE, FLAG_OPTION, 0,
     "how instances are laid on the device"},
    {"--self-check", NULL, "true|false", TAKES_DEVICE, FLAG_OPTION, 0,
     "check the device against the host; default: true"},
    {"--resume", NULL, NULL, TAKES_RESULTS, FLAG_OPTION, 0, "go on with the results in DIR"},
    {"--force", NULL, NULL, TAKES_RESULTS, FLAG_OPTION, 0, "replace the results in DIR"},
    {"--shard", NULL, "I/N", TAKES_RESULTS, FLAG_OPTION, 0, "solve part I of N (from 0) into DIR"},
    {"--refine", NULL, NULL, TAKES_CHECK, SWITCH(line.refine),
     "estimate each output's discretisation error"},
    {"--source", NULL, NULL, TAKES_CHECK, SWITCH(line.source), "print only the generated OpenCL C"},
    {"--tune", NULL, NULL, TAKES_BENCH, SWITCH(line.tune),
     "keep the measurements for --strategy auto"},
    {"--only", NULL, "workloads|models|sobol", TAKES_BENCH, TEXT(line.only), "time just that part"},
    {"--json", NULL, NULL, TAKES_BENCH, SWITCH(line.json), "print JSON in place of Markdown"},
    {"--quiet", "-q", NULL, TAKES_ALWAYS, SWITCH(quiet), "no progress or notes; warnings remain"},
    {"--limit", NULL, "NAME=VALUE", TAKES_ALWAYS, FLAG_OPTION, 0, "raise one of the stated limits"},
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

static bool apply(Arguments *arguments, pb_context *context, const Flag *flag, const char *value,
                  Error *error) {
  if (flag->kind == FLAG_TEXT) *((const char **)((char *)arguments + flag->member)) = value;
  if (flag->kind == FLAG_SWITCH) *((bool *)((char *)arguments + flag->member)) = true;
  if (flag->kind == FLAG_TEXT || flag->kind == FLAG_SWITCH) return true;
  char *name = arena_string(&arguments->arena, flag->name + 2);
  for (char *dash = strchr(name, '-'); dash; dash = strchr(dash, '-')) *dash = '_';
  pb_result result = pb_set_option(context, name, value ? value : "true");
  if (result != PB_OK) error_set(error, (ErrorKind)result, "%s", pb_error(context));
  return result == PB_OK;
}

bool flags_parse(Arguments *arguments, pb_context *context, const char *command, unsigned groups,
                 char *const *words, Error *error) {
  size_t count = 0;
  while (words[count]) count++;
  *arguments = (Arguments){0};
  const char **operands = arena_allocate(&arguments->arena, count + 1, sizeof *operands);
  arguments->line.operands = operands;
  bool flags_ended = false, given[COUNT_OF(flags)] = {false};
  for (size_t i = 0; i < count; i++) {
    if (flags_ended || !is_flag(words[i])) {
      operands[arguments->operand_count++] = words[i];
      continue;
    }
    flags_ended = strcmp(words[i], "--") == 0;
    if (flags_ended) continue;
    char *name = arena_string(&arguments->arena, words[i]), *value = strchr(name, '=');
    if (value) *value++ = '\0';
    const Flag *flag = find_flag(name, command, groups, error);
    if (!flag) return false;
    if (value && !flag->value) return fail_input(error, "%s takes no value", name);
    if (!value && flag->value && i + 1 < count && !is_flag(words[i + 1])) value = words[++i];
    if (flag->value && (!value || !*value))
      return fail_input(error, "%s needs a value: %s", name, flag->value);
    if (given[flag - flags] && (flag->kind == FLAG_SINGLE || flag->kind == FLAG_TEXT))
      return fail_input(error, "%s is given twice", flag->name);
    given[flag - flags] = true;
    if (!apply(arguments, context, flag, value, error)) return false;
  }
  return true;
}

void flags_describe(unsigned groups, Text *help) {
  for (const Flag *flag = flags; flag < flags + COUNT_OF(flags); flag++) {
    if (!(flag->group & groups)) continue;
    char *usage =
        format_string("%s%s%s %s", flag->letter ? flag->letter : "", flag->letter ? ", " : "",
                      flag->name, flag->value ? flag->value : "");
    text_printf(help, "  %-34s %s\n", usage, flag->help);
    release(usage);
  }
}
