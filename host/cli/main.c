/* The table of commands, the help, and the way in and out of the program. */
#include "base/os.h"
#include "cli/flags.h"
#include "cli/printing.h"
#include "cli/signals.h"
#include "mpi/binding.h"
#include "mpi/ranks.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
  char *const *words; /* after the program's name */
  pb_context *context;
  Arguments arguments;
  Console console;
  pb_result result;
} Invocation;

typedef struct {
  const char *name, *operands;
  size_t least, most; /* operands */
  unsigned groups;
  Work *call;       /* on the Invocation; or else */
  Command *command; /* one that only answers with text */
  const char *about;
} CommandEntry;

enum { TAKES_STUDY = TAKES_SET | TAKES_STUDY_OPTIONS | TAKES_READING | TAKES_DEVICE };

static Work call_run, call_report, call_help;

static const CommandEntry commands[] = {
    {"run", "STUDY.lua [ARG...]", 1, SIZE_MAX, TAKES_STUDY | TAKES_RESULTS, call_run, NULL,
     "solve a study, analyse it and write the results"},
    {"check", "STUDY.lua [ARG...]", 1, SIZE_MAX, TAKES_STUDY | TAKES_CHECK, NULL, command_check,
     "find input errors and show the plan; solves nothing"},
    {"new", "MODEL", 1, 1, 0, NULL, command_new, "print a study of a bundled model, to start from"},
    {"models", "[MODEL]", 0, 1, 0, NULL, command_models,
     "list the bundled models, or describe one"},
    {"report", "DIR", 1, 1, 0, call_report, NULL,
     "analyse stored results again; join finished shards"},
    {"devices", "", 0, 0, 0, NULL, command_devices, "list the OpenCL devices"},
    {"psd", "FILE", 1, 1, TAKES_READING, NULL, command_psd, "read a measured size distribution"},
    {"bench", "[STUDY.lua [ARG...]]", 0, SIZE_MAX, TAKES_STUDY | TAKES_BENCH, NULL, command_bench,
     "time the device on standard work, or on a study"},
    {"events", "LOG.csv", 1, 1, TAKES_SET, NULL, command_events,
     "estimate breakage laws from a DEM event log"},
    {"help", "[COMMAND]", 0, 1, 0, call_help, NULL, "show this list, or a command's flags"},
};

static void print_overview(FILE *stream) {
  fputs("pbsweep solves population balance models in large batches, through OpenCL.\n\n"
        "Usage: pbsweep COMMAND [FLAG...]\n\n",
        stream);
  for (const CommandEntry *command = commands; command < commands + COUNT_OF(commands); command++)
    fprintf(stream, "  %-8s %-20s %s\n", command->name, command->operands, command->about);
  fputs("\n'pbsweep COMMAND --help' lists a command's flags; 'pbsweep --version' the version.\n\n"
        "To begin:\n"
        "  pbsweep new hot_melt_granulation > study.lua\n"
        "  pbsweep run study.lua\n\n"
        "Exit status: 0 done; 1 could not finish; 2 bad input; 3 some instances failed.\n",
        stream);
}

static void print_help(const CommandEntry *command) {
  Text flags = {0};
  flags_describe(command->groups | TAKES_ALWAYS, &flags);
  printf("Usage: pbsweep %s %s [FLAG...]\n  %s\n\n%s", command->name, command->operands,
         command->about, text_string(&flags));
  text_free(&flags);
}

static const CommandEntry *find_command(const char *name, Error *error) {
  const char *names[COUNT_OF(commands)];
  for (size_t i = 0; i < COUNT_OF(commands); i++) {
    if (strcmp(name, commands[i].name) == 0) return &commands[i];
    names[i] = commands[i].name;
  }
  if (strstr(name, ".lua"))
    error_set(error, ERROR_INPUT, "to run a study, type: pbsweep run %s", name);
  else if (name[0] == '-')
    error_set(error, ERROR_INPUT, "a command must come before '%s'; see pbsweep --help", name);
  else
    error_set(error, ERROR_INPUT, "there is no command '%s'; did you mean '%s'?", name,
              nearest_name(name, names, COUNT_OF(commands)));
  return NULL;
}

static bool call_help(void *data, Error *error) {
  const char *name = ((Invocation *)data)->arguments.line.operands[0];
  const CommandEntry *command = name ? find_command(name, error) : NULL;
  if (command) print_help(command);
  if (!name) print_overview(stdout);
  return command || !name;
}

static bool take_result(Invocation *invocation, pb_result result, Error *error) {
  invocation->result = result;
  if (result == PB_OK || result == PB_SOME_FAILED) return true;
  error_set(error, result == PB_INPUT_ERROR ? ERROR_INPUT : ERROR_RUN, "%s",
            pb_error(invocation->context));
  return false;
}

/* Until a stage begins there is nothing to keep, and Ctrl-C may as well end the process at once. */
static int on_progress(void *data, const char *stage, uint64_t done, uint64_t total,
                       double seconds_left) {
  Invocation *invocation = data;
  if (stage) signals_cancel(invocation->context);
  print_progress(&invocation->console, stage, done, total, seconds_left);
  return 0;
}

/* The leader alone speaks, and its exit status becomes mpirun's. */
static bool call_run(void *data, Error *error) {
  Invocation *invocation = data;
  const Ranks *ranks = mpi_start(error);
  if (!ranks) return false;
  program_join_ranks(invocation->context, ranks);
  invocation->console.silent = ranks->rank != LEADER;
  const char *warning = binding_warning(ranks);
  if (warning) print_message(&invocation->console, PB_WARNING, warning);
  const char *const *operands = invocation->arguments.line.operands;
  pb_result result =
      pb_run(invocation->context, operands[0], NULL, operands + 1, invocation->arguments.output);
  bool leader_tells = ranks->rank != LEADER && !mpi_is_unfinished();
  return leader_tells || take_result(invocation, result, error);
}

static bool call_report(void *data, Error *error) {
  Invocation *invocation = data;
  const char *folder = invocation->arguments.line.operands[0];
  return take_result(invocation, pb_report(invocation->context, folder), error);
}

static bool check_operands(const CommandEntry *command, const Arguments *arguments, Error *error) {
  if (arguments->operand_count < command->least)
    return fail_input(error, "usage: pbsweep %s %s", command->name, command->operands);
  return arguments->operand_count <= command->most ||
         fail_input(error, "'%s' is one word too many; usage: pbsweep %s %s",
                    arguments->line.operands[command->most], command->name, command->operands);
}

static bool dispatch(void *data, Error *error) {
  Invocation *invocation = data;
  Arguments *arguments = &invocation->arguments;
  const char *first = invocation->words[0];
  if (strcmp(first, "--version") == 0) {
    printf("pbsweep %s\n", pb_version());
    return true;
  }
  bool help = strcmp(first, "--help") == 0 || strcmp(first, "-h") == 0;
  const CommandEntry *command = find_command(help ? "help" : first, error);
  if (!command || !flags_parse(arguments, invocation->context, command->name, command->groups,
                               invocation->words + 1, error))
    return false;
  if (arguments->help) {
    print_help(command);
    return true;
  }
  if (!check_operands(command, arguments, error)) return false;
  invocation->console.quiet = arguments->quiet;
  /* A line of a benchmark may take a minute. */
  if (command->groups & TAKES_BENCH) setvbuf(stdout, NULL, _IOLBF, BUFSIZ);
  if (command->call) return command->call(invocation, error);
  return take_result(
      invocation, program_command(invocation->context, command->command, arguments->line), error);
}

static void end_process(const Error *error) {
  fprintf(stderr, "pbsweep: %s\n", error->message);
  _Exit((int)error->kind);
}

int main(int argc, char **argv) {
  signals_prepare();
  binding_undo_default();
  if (argc < 2) {
    print_overview(stderr);
    return ERROR_INPUT;
  }
  Invocation invocation = {argv + 1, pb_context_new(), .console = console_new()};
  if (!invocation.context) end_process(&(Error){.kind = ERROR_RUN, .message = "out of memory"});
  program_own_process(invocation.context, os_set_variable, end_process);
  pb_on_message(invocation.context, print_message, &invocation.console);
  pb_on_progress(invocation.context, on_progress, &invocation);

  Error error = {0};
  bool ok = attempt(dispatch, &invocation, &error);
  print_progress(&invocation.console, NULL, 0, 0, 0);
  if ((fflush(stdout) != 0 || ferror(stdout)) && ok && invocation.result == PB_OK)
    ok = fail_run(&error, "cannot write to standard output: %s", strerror(errno));
  if (!ok) fprintf(stderr, "pbsweep: %s\n", error.message);
  signals_cancel(NULL);
  int status = ok ? (int)invocation.result : (int)error.kind;
  if (program_leave_compiling(invocation.context)) _Exit(status);
  pb_context_free(invocation.context);
  arena_free(&invocation.arguments.arena);
  return status;
}
