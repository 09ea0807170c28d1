/* Any text gives either a message, or a study whose instances all have finite values. */
#include "base/limits.h"
#include "methods/registry.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static void require(bool holds) {
  if (!holds) abort();
}

/* Low limits keep each input short. */
static void lower_limits(void) {
  static const Setting limits[] = {{"script_seconds", 2}, {"script_mb", 32},  {"classes", 64},
                                   {"cells", 4096},       {"instances", 1e5}, {"times", 1000},
                                   {"branches", 64},      {"file_mb", 0.1}};
  Error error;
  for (size_t i = 0; i < COUNT_OF(limits); i++)
    require(limit_set(limits[i].name, limits[i].value, &error));
}

static void check_last_instance(const Design *design) {
  double *values = allocate(design->columns, sizeof *values);
  design_values(design, design_instances(design) - 1, 1, values);
  for (size_t column = 0; column < design->columns; column++) require(isfinite(values[column]));
  release(values);
}

/* The library must refuse a value itself, rather than trip over it. */
static void check_message(const Error *error) {
  const char *library = strstr(error->message, "pbsweep/");
  bool tripped = library && (strstr(library, ": attempt to") || strstr(library, ": bad argument"));
  require(error->kind == ERROR_INPUT && !tripped);
}

size_t LLVMFuzzerMutate(uint8_t *bytes, size_t size, size_t room);

/* The length of the number, string or table that begins here, or 0. */
static size_t value_length(const char *text, size_t size) {
  size_t end = 1;
  if (isdigit((unsigned char)text[0])) {
    while (end < size && text[end] && strchr("0123456789.e-", text[end])) end++;
    return end;
  }
  if (text[0] != '"' && text[0] != '{') return 0;
  for (int depth = 1; end < size && depth > 0; end++)
    depth += text[0] == '"' ? -(text[end] == '"') : (text[end] == '{') - (text[end] == '}');
  return end;
}

/* Changed bytes mostly make syntax errors, so most mutations swap a whole value. */
size_t LLVMFuzzerCustomMutator(uint8_t *bytes, size_t size, size_t room, unsigned seed) {
  static const char *const values[] = {"(nil)",
                                       "(true)",
                                       "(false)",
                                       "(0)",
                                       "(-1)",
                                       "(1)",
                                       "(0.5)",
                                       "(1e308)",
                                       "(1e-320)",
                                       "(0/0)",
                                       "(1/0)",
                                       "(1<<62)",
                                       "''",
                                       "'d50'",
                                       "'1'",
                                       "'a\\0%'",
                                       "{}",
                                       "{{}}",
                                       "{1}",
                                       "{0,0}",
                                       "{'a'}",
                                       "{a=1}",
                                       "{[0]=1}",
                                       "{1,nil,3}",
                                       "(print)",
                                       "(pb)",
                                       "(pb.uniform(0,1))",
                                       "(pb.around(1))",
                                       "(function() end)",
                                       "(function(a) return a end)"};
  size_t at = size ? (size_t)rand_r(&seed) % size : 0, length = 0;
  while (at < size && !(length = value_length((const char *)bytes + at, size - at))) at++;
  const char *value = values[(size_t)rand_r(&seed) % COUNT_OF(values)];
  size_t added = strlen(value);
  if (length == 0 || size - length + added > room || rand_r(&seed) % 8 == 0)
    return LLVMFuzzerMutate(bytes, size, room);
  memmove(bytes + at + added, bytes + at + length, size - at - length);
  for (size_t i = 0; i < added; i++) bytes[at + i] = (uint8_t)value[i];
  return size - length + added;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
  lower_limits();
  int file = memfd_create("study", 0);
  require(file >= 0 && write(file, bytes, size) == (ssize_t)size);
  char path[64];
  snprintf(path, sizeof path, "/dev/fd/%d", file);

  Error error = {0};
  Notes notes = {0};
  Study *study = study_load(&(StudyRequest){.path = path}, &notes, &error);
  if (study)
    check_last_instance(&study->design);
  else
    check_message(&error);
  study_free(study);
  notes_free(&notes);
  close(file);
  return 0;
}
