/* pbsweep-dem: compacts breakable needles, and prints the log that `pbsweep events` reads. */
#include "base/memory.h"
#include "simulation.h"

#include <errno.h>
#include <math.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
  const char *name;
  size_t offset; /* in an Experiment */
  bool whole;
  double least, most, usual;
  const char *about;
} Flag;

#define FLAG(field, ...)                                                                           \
  { "--" #field, offsetof(Experiment, field), __VA_ARGS__ }
static const Flag flags[] = {
    FLAG(needles, true, 2, 1e4, 100, "needles in the bed"),
    FLAG(beads, true, 3, 100, 10, "beads in each needle"),
    FLAG(strength, false, 1e-3, 1, 0.03, "the bend that breaks a bond, in radians"),
    FLAG(speed, false, 1e-3, 5, 0.2, "of the piston, in bead diameters per unit of time"),
    FLAG(compaction, false, 0.01, 0.9, 0.5, "the share of its height that the bed loses"),
    FLAG(seed, true, 0, 1e15, 1, "of the needles' places"),
};

static double *field_of(Experiment *experiment, const Flag *flag) {
  return (double *)((char *)experiment + flag->offset);
}

static void print_help(void) {
  puts("Usage: pbsweep-dem [FLAG...] > LOG.csv\n"
       "  Compacts breakable needles in LAMMPS, and prints the log that 'pbsweep events' reads.\n");
  for (const Flag *flag = flags; flag < flags + COUNT_OF(flags); flag++)
    printf("  %-12s %s  %s; default %g\n", flag->name, flag->whole ? "N" : "X", flag->about,
           flag->usual);
  puts("  -q, --quiet     no progress");
}

/* `word` is --name or --name=value; `next` is the word after it, which may be NULL. */
static bool set_flag(Experiment *experiment, const char *word, const char *next, Error *error) {
  const char *names[COUNT_OF(flags)], *equals = strchr(word, '='),
                                      *text = equals ? equals + 1 : next;
  size_t length = strcspn(word, "=");
  for (const Flag *flag = flags; flag < flags + COUNT_OF(flags); flag++) {
    names[flag - flags] = flag->name;
    if (strlen(flag->name) != length || strncmp(flag->name, word, length) != 0) continue;
    if (!text) return fail_input(error, "%s needs a value", flag->name);
    char *end = NULL;
    double value = *field_of(experiment, flag) = strtod(text, &end);
    bool fits =
        value >= flag->least && value <= flag->most && (!flag->whole || value == floor(value));
    return (end > text && !*end && fits) ||
           fail_input(error, "%s must be a %snumber from %g to %g, not '%s'", flag->name,
                      flag->whole ? "whole " : "", flag->least, flag->most, text);
  }
  return fail_input(error, "there is no flag '%s'; did you mean '%s'?", word,
                    nearest_name(word, names, COUNT_OF(names)));
}

static bool is_either(const char *word, const char *brief, const char *full) {
  return strcmp(word, brief) == 0 || strcmp(word, full) == 0;
}

static bool run(char **words, Error *error) {
  Experiment experiment = {0};
  for (size_t i = 0; i < COUNT_OF(flags); i++) *field_of(&experiment, &flags[i]) = flags[i].usual;
  for (; *words; words++) {
    if (is_either(*words, "-h", "--help")) return print_help(), true;
    if (strcmp(*words, "--version") == 0) return puts("pbsweep-dem " PBSWEEP_VERSION), true;
    if (is_either(*words, "-q", "--quiet"))
      experiment.quiet = true;
    else if (!set_flag(&experiment, words[0], words[1], error))
      return false;
    else
      words += strchr(*words, '=') == NULL;
  }
  Text log = {0};
  bool ok = simulate(&experiment, &log, error);
  if (ok && (fputs(text_string(&log), stdout) < 0 || fflush(stdout) != 0))
    ok = fail_run(error, "cannot write the log: %s", strerror(errno));
  text_free(&log);
  return ok;
}

int main(int argc, char **argv) {
  Error error = {0};
  if (run(argv + (argc > 0), &error)) return 0;
  fprintf(stderr, "pbsweep-dem: %s\n", error.message);
  return (int)error.kind;
}
