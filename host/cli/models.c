/* pbsweep models and pbsweep new. */
#include "cli/commands.h"
#include "script/catalogue.h"

#include <stdio.h>

static int print_text(bool (*write)(const char *model, Text *text, Error *error),
                      const Options *options, Error *error) {
  Text text = {0};
  bool ok = write(options->operand_count ? options->operands[0] : NULL, &text, error);
  if (ok) fputs(text_string(&text), stdout);
  text_free(&text);
  return ok ? 0 : (int)error->kind;
}

int command_models(const Options *options, Notes *notes, Error *error) {
  (void)notes;
  return print_text(catalogue_describe, options, error);
}

int command_new(const Options *options, Notes *notes, Error *error) {
  (void)notes;
  return print_text(catalogue_study, options, error);
}
