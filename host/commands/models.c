/* pbsweep models and pbsweep new. */
#include "commands/commands.h"
#include "script/catalogue.h"

static bool print_text(bool (*write)(const char *model, Text *text, Error *error),
                       const CommandLine *line, Error *error) {
  Text text = {0};
  bool ok = write(line->operands[0], &text, error);
  if (ok) answer("%s", text_string(&text));
  text_free(&text);
  return ok;
}

bool command_models(const CommandLine *line, Notes *notes, Error *error) {
  (void)notes;
  return print_text(catalogue_describe, line, error);
}

bool command_new(const CommandLine *line, Notes *notes, Error *error) {
  (void)notes;
  return print_text(catalogue_study, line, error);
}
