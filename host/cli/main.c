/* The table of commands, the help, and the way in and out of the program. */
#include "cli/commands.h"

#include "base/context.h"
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef struct {
  const char *name, *operands;
  size_t least, most; /* operands */
  unsigned groups;
  int (*run)(const Options *options, Notes *notes, Error *error);
  const char *about;
} Command;

enum { TAKES_STUDY = TAKES_SET | TAKES_INITIAL | TAKES_READING | TAKES_DEVICE };

static int command_help(const Options *options, Notes *notes, Error *error);

static const Command commands[] = {
    {"run", "STUDY.lua [ARG...]", 1, SIZE_MAX, TAKES_STUDY | TAKES_RESULTS, command_run,
     "solve a study, analyse it and write the results"},
    {"check", "STUDY.lua [ARG...]", 1, SIZE_MAX, TAKES_STUDY | TAKES_CHECK, command_check,
     "find input errors and show the plan; solves nothing"},
    {"new", "MODEL", 1, 1, 0, command_new, "print a study of a bundled model, to start from"},
    {"models", "[MODEL]", 0, 1, 0, command_models, "list the bundled models, or describe one"},
    {"report", "DIR", 1, 1, 0, command_report,
     "analyse stored results again; join finished shards"},
    {"devices", "", 0, 0, 0, command_devices, "list the OpenCL devices"},
    {"psd", "FILE", 1, 1, TAKES_READING, command_psd, "read a measured size distribution"},
    {"bench", "", 0, 0, TAKES_DEVICE | TAKES_BENCH, command_bench,
     "time standard workloads on each strategy and precision"},
    {"events", "LOG.csv", 1, 1, TAKES_SET, command_events,
     "estimate breakage laws from a DEM event log"},
    {"help", "[COMMAND]", 0, 1, 0, command_help, "show this list, or a command's flags"},
};

static void print_overview(FILE *stream) {
  fputs("pbsweep solves population balance models in large batches, through OpenCL.\n\n"
        "Usage: pbsweep COMMAND [FLAG...]\n\n",
        stream);
  for (const Command *command = commands; command < commands + COUNT_OF(commands); command++)
    fprintf(stream, "  %-8s %-19s %s\n", command->name, command->operands, command->about);
  fputs("\n'pbsweep COMMAND --help' lists a command's flags; 'pbsweep --version' the version.\n\n"
        "To begin:\n"
        "  pbsweep new hot_melt_granulation > study.lua\n"
        "  pbsweep run study.lua\n\n"
        "Exit status: 0 done; 1 could not finish; 2 bad input; 3 some instances failed.\n",
        stream);
}

static void print_help(const Command *command) {
  Text flags = {0};
  options_describe(command->groups | TAKES_ALWAYS, &flags);
  printf("Usage: pbsweep %s %s [FLAG...]\n  %s\n\n%s", command->name, command->operands,
         command->about, text_string(&flags));
  text_free(&flags);
}

static bool quiet;
static void show(void *unused, MessageKind kind, const char *text) {
  (void)unused;
  if (kind == MESSAGE_LOG)
    fputs(text, stderr);
  else if (kind == MESSAGE_WARNING || !quiet)
    fprintf(stderr, "%s%s: %s\n", isatty(STDERR_FILENO) ? "\r\033[K" : "",
            kind == MESSAGE_WARNING ? "warning" : "note", text);
}
static bool set_variable(const char *name, const char *value) {
  return setenv(name, value, 1) == 0;
}
static void end_process(const Error *error) {
  fprintf(stderr, "pbsweep: %s\n", error->message);
  _Exit((int)error->kind);
}

static const Command *find_command(const char *name, Error *error) {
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

static int command_help(const Options *options, Notes *notes, Error *error) {
  (void)notes;
  if (options->operand_count == 0) {
    print_overview(stdout);
    return 0;
  }
  const Command *command = find_command(options->operands[0], error);
  if (command) print_help(command);
  return command ? 0 : ERROR_INPUT;
}

static bool check_operands(const Command *command, const Options *options, Error *error) {
  if (options->operand_count < command->least)
    return fail_input(error, "usage: pbsweep %s %s", command->name, command->operands);
  return options->operand_count <= command->most ||
         fail_input(error, "'%s' is one word too many; usage: pbsweep %s %s",
                    options->operands[command->most], command->name, command->operands);
}

static int run_command(const Command *command, char *const *words, size_t count, Error *error) {
  Options options;
  int status = ERROR_INPUT;
  bool parsed = options_parse(&options, command->name, command->groups, words, count, error);
  if (parsed && options.help) {
    print_help(command);
    status = 0;
  } else if (parsed && check_operands(command, &options, error)) {
    quiet = options.quiet;
    Notes notes = {.shown = true};
    status = command->run(&options, &notes, error);
    notes_free(&notes);
  }
  options_free(&options);
  return status;
}

static int dispatch(char *const *words, size_t count, Error *error) {
  if (strcmp(words[0], "--version") == 0) {
    puts("pbsweep " PBSWEEP_VERSION);
    return 0;
  }
  bool help = strcmp(words[0], "--help") == 0 || strcmp(words[0], "-h") == 0;
  const Command *command = find_command(help ? "help" : words[0], error);
  return command ? run_command(command, words + 1, count - 1, error) : ERROR_INPUT;
}

/* A limit on the size of files is then a write error, like a full disk. The signal is blocked, not
 * ignored, because drivers' compilers install a handler for it. */
static void block_file_size_signal(void) {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGXFSZ);
  sigprocmask(SIG_BLOCK, &signals, NULL);
}

static int exit_status;
static bool body(void *argv, Error *error) {
  char **words = argv;
  size_t count = 0;
  while (words[count]) count++;
  exit_status = dispatch(words, count, error);
  return true;
}

int main(int argc, char **argv) {
  block_file_size_signal();
  if (argc < 2) {
    print_overview(stderr);
    return ERROR_INPUT;
  }
  Error error = {0};
  Context *context = context_new();
  if (!context) return fputs("pbsweep: out of memory\n", stderr), 1;
  context->client = (Client){.on_message = show,
                             .set_variable = set_variable,
                             .end_process = end_process,
                             .option_style = OPTIONS_AS_FLAGS};
  if (!context_run(context, body, argv + 1, &error)) exit_status = 1;
  int status = exit_status;
  context_free(context);
  if ((fflush(stdout) != 0 || ferror(stdout)) && status == 0) {
    error_set(&error, ERROR_RUN, "cannot write to standard output: %s", strerror(errno));
    status = ERROR_RUN;
  }
  if ((status == ERROR_RUN || status == ERROR_INPUT) && error.message[0])
    fprintf(stderr, "pbsweep: %s\n", error.message);
  return status;
}
