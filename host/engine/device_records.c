#include "engine/device_records.h"

#include "base/context.h"
#include "base/files.h"
#include "base/hash.h"

#include <string.h>

static char *records_folder(void) {
  char *cache = cache_folder(), *folder = cache ? format_string("%s/devices", cache) : NULL;
  release(cache);
  return folder;
}

static char *record_path(const char *folder, const DeviceInfo *device, const char *kind,
                         const char *subject) {
  char *key = format_string("%s\n%s\n%s\n%s\n%s", PBSWEEP_VERSION, device->platform, device->name,
                            device->driver, subject);
  char *path = format_string("%s/%s-%.32s.json", folder, kind, hash_bytes(key, strlen(key)).hex);
  release(key);
  return path;
}

json_t *device_record_read(const DeviceInfo *device, const char *kind, const char *subject) {
  char *folder = records_folder();
  if (!folder) return NULL;
  char *path = record_path(folder, device, kind, subject);
  Text file = {0};
  bool found = file_read(path, &file, &(Error){0});
  json_t *record = found ? json_loadb(text_string(&file), file.length, 0, NULL) : NULL;
  text_free(&file);
  release(path);
  release(folder);
  return record;
}

static int append_bytes(const char *bytes, size_t count, void *text) {
  text_printf(text, "%.*s", (int)count, bytes);
  return 0;
}

void device_record_keep(const DeviceInfo *device, const char *kind, const char *subject,
                        const json_t *record) {
  char *folder = records_folder();
  if (!folder) return;
  char *path = record_path(folder, device, kind, subject);
  Text text = {0};
  Error ignored;
  if (json_dump_callback(record, append_bytes, &text, 0) == 0 && folder_create(folder, &ignored))
    file_write_atomic(path, text.data, text.length, &ignored);
  text_free(&text);
  release(path);
  release(folder);
}
