#include "engine/tuning.h"

#include "base/context.h"
#include "base/files.h"
#include "base/hash.h"
#include "base/memory.h"

#include <jansson.h>
#include <math.h>
#include <string.h>

static char *tuning_path(const char *folder, const DeviceInfo *device) {
  char *key = format_string("%s\n%s\n%s", device->platform, device->name, device->driver);
  char *path = format_string("%s/tuning-%.16s.json", folder, hash_bytes(key, strlen(key)).hex);
  release(key);
  return path;
}

bool tuning_save(const DeviceInfo *device, const Timing *timings, size_t count, char **path,
                 Error *error) {
  char *folder = cache_folder();
  if (!folder) return fail_run(error, "there is no cache folder for the tuning; set PBSWEEP_CACHE");
  Text text = {0};
  for (size_t i = 0; i < count; i++)
    text_printf(&text,
                "%s\n {\"precision\": \"%s\", \"strategy\": \"%s\", \"classes\": %zu, "
                "\"instances_per_second\": %.17g}",
                i ? "," : "[", precision_name(timings[i].precision),
                strategy_name(timings[i].strategy), timings[i].classes,
                timings[i].instances_per_second);
  text_append(&text, count ? "\n]\n" : "[]\n");
  *path = tuning_path(folder, device);
  bool ok = folder_create(folder, error) && file_write_atomic(*path, text.data, text.length, error);
  text_free(&text);
  release(folder);
  return ok;
}

/* Those in one precision; release them. A missing or damaged file is as good as none. */
static Timing *read_timings(const DeviceInfo *device, Precision precision, size_t *count) {
  char *folder = cache_folder(), *path = folder ? tuning_path(folder, device) : NULL;
  Text file = {0};
  bool found = path && file_read(path, &file, &(Error){0});
  json_t *rows = found ? json_loadb(text_string(&file), file.length, 0, NULL) : NULL;
  text_free(&file);
  Timing *timings = NULL;
  *count = 0;
  for (size_t i = 0; i < json_array_size(rows); i++) {
    const char *bits = NULL, *name = NULL;
    double size = 0, speed = 0;
    if (json_unpack(json_array_get(rows, i), "{s:s, s:s, s:F, s:F}", "precision", &bits, "strategy",
                    &name, "classes", &size, "instances_per_second", &speed) == 0 &&
        strcmp(bits, precision_name(precision)) == 0 && strategy_named(name) && size >= 1 &&
        size < 1e9)
      APPEND(timings, *count, (Timing){precision, strategy_named(name), (size_t)size, speed});
  }
  json_decref(rows);
  release(path);
  release(folder);
  return timings;
}

/* At the nearest size. */
static Timing fastest(const DeviceInfo *device, Precision precision, size_t classes,
                      StrategySet eligible) {
  size_t count = 0;
  Timing *timings = read_timings(device, precision, &count), best = {0};
  double nearest = INFINITY;
  for (size_t i = 0; i < count; i++) {
    double distance = fabs(log((double)timings[i].classes / (double)classes));
    bool is_faster = timings[i].instances_per_second > best.instances_per_second;
    if (!(eligible & set_of(timings[i].strategy)) ||
        !(distance < nearest || (distance == nearest && is_faster)))
      continue;
    best = timings[i];
    nearest = distance;
  }
  release(timings);
  return best;
}

Strategy tuning_best(const DeviceInfo *device, Precision precision, size_t classes,
                     StrategySet eligible) {
  return fastest(device, precision, classes, eligible).strategy;
}

StrategySet tuning_timed(const DeviceInfo *device, Precision precision) {
  size_t count = 0;
  Timing *timings = read_timings(device, precision, &count);
  StrategySet timed = 0;
  for (size_t i = 0; i < count; i++) timed |= set_of(timings[i].strategy);
  release(timings);
  return timed;
}

double tuning_single_gain(const DeviceInfo *device) {
  double doubles = fastest(device, PRECISION_F64, 1, ~0U).instances_per_second;
  return doubles > 0 ? fastest(device, PRECISION_F32, 1, ~0U).instances_per_second / doubles : 0;
}
