/* pbsweep psd: the percentiles of each sample in a file, and how the file was read. */
#include "psd/psd.h"
#include "base/files.h"
#include "commands/commands.h"

#include <math.h>
#include <string.h>

static void print_name(const char *name) {
  bool quoted = strpbrk(name, ",\"") != NULL;
  if (quoted) answer("\"");
  for (; *name; name++) {
    if (*name == '"') answer("\"");
    answer("%c", *name);
  }
  if (quoted) answer("\"");
}

/* Returns whether every percentile exists. */
static bool print_sample(const PsdSample *sample) {
  static const double fractions[] = {0.1, 0.5, 0.9};
  bool complete = true;
  print_name(sample->name);
  for (size_t i = 0; i < COUNT_OF(fractions); i++) {
    double size = psd_percentile(sample, fractions[i]);
    answer(",");
    if (isnan(size))
      complete = false;
    else
      answer("%.7g", 1e6 * size);
  }
  answer("\n");
  return complete;
}

static bool print_samples(const PsdFile *file, const char *wanted, Notes *notes, Error *error) {
  size_t count = wanted ? 1 : file->count, *chosen = allocate(count, sizeof *chosen);
  for (size_t i = 0; i < count; i++) chosen[i] = i;
  bool ok = (!wanted || psd_find(file, wanted, chosen, notes, error)) &&
            psd_accept(file, chosen, count, notes, error);
  bool complete = true;
  if (ok) answer("%s\n", "sample,d10_um,d50_um,d90_um");
  for (size_t i = 0; ok && i < count; i++) complete &= print_sample(&file->samples[chosen[i]]);
  if (!complete)
    notes_add(notes, NOTE_INFO,
              "an empty cell is a percentile outside the sizes measured, such as in the pan");
  release(chosen);
  return ok;
}

bool command_psd(const CommandLine *line, Notes *notes, Error *error) {
  const char *path = line->operands[0];
  const ReadingFlags *flags = &line->options->reading;
  PsdOptions reading = {flags->unit, flags->edge, flags->basis, flags->sample};
  Text content = {0};
  PsdFile file = {0};
  bool ok = file_read(path, &content, error) &&
            psd_decode(&file, path, content.data, content.length, &reading, notes, error) &&
            print_samples(&file, reading.sample, notes, error);
  psd_free(&file);
  text_free(&content);
  return ok;
}
