#include "store/owned.h"

#include "base/option_names.h"
#include "base/os.h"
#include "store/disk.h"
#include "store/json.h"

#include <stdlib.h>
#include <string.h>

json_t *owned_by_study(const Manifest *manifest) {
  json_t *list = json_array();
  if (manifest->csv) json_array_append_new(list, json_string(TABLE_FILE));
  json_array_append_new(list, json_string(REPORT_FILE));
  for (const char *const *file = manifest->design.type->files; file && *file; file++)
    json_array_append_new(list, json_string(*file));
  if (json_object_get(manifest->json, "accuracy"))
    json_array_append_new(list, json_string(ACCURACY_FILE));
  return list;
}

static bool is_plot(const char *folder, const char *name) {
  Text content = {0};
  bool found = disk_read(folder, name, 64 << 20, &content) &&
               strncmp(content.data, PLOT_OPENING, strlen(PLOT_OPENING)) == 0;
  text_free(&content);
  return found;
}

bool owned_check_free(const char *folder, const json_t *wanted, const json_t *owned, Error *error) {
  for (size_t i = 0; i < json_array_size(wanted); i++) {
    const json_t *name = json_array_get(wanted, i);
    if (!json_holds(owned, name) && disk_has(folder, json_string_value(name)) &&
        !is_plot(folder, json_string_value(name)))
      return fail_input(error,
                        "%s/%s is in the way, and no " MANIFEST_FILE " lists it as pbsweep's; "
                        "move it, or choose another folder with %s",
                        folder, json_string_value(name), option_name("output").text);
  }
  return true;
}

typedef struct {
  const json_t *owned;
  const DesignTypes *types;
  const char *prefix; /* of the names in the folder that is being cleared */
  bool drafts_only;
} Clearing;

static bool ends_with(const char *text, const char *end) {
  return strlen(text) >= strlen(end) && strcmp(text + strlen(text) - strlen(end), end) == 0;
}

/* run.json may have been edited, so its word counts only for names that pbsweep could write. */
static bool could_be_ours(const char *name, const Clearing *clearing) {
  if (*clearing->prefix) return ends_with(name, ".svg");
  for (size_t i = 0; i < clearing->types->count; i++)
    for (const char *const *file = clearing->types->items[i]->files; file && *file; file++)
      if (strcmp(name, *file) == 0) return true;
  return strcmp(name, TABLE_FILE) == 0 || strcmp(name, REPORT_FILE) == 0 ||
         strcmp(name, ACCURACY_FILE) == 0;
}

/* What draft_open or file_write_atomic adds to a name. */
static bool is_draft_ending(const char *ending) {
  if (*ending != '.') return false;
  return strcmp(ending, ".part") == 0 ||
         strcmp(ending + 1 + strspn(ending + 1, "0123456789abcdef-"), ".part") == 0;
}

static bool is_doomed(const char *name, const void *context) {
  const Clearing *clearing = context;
  size_t skipped = strlen(clearing->prefix);
  for (size_t i = 0; i < json_array_size(clearing->owned); i++) {
    const char *owned = json_string_value(json_array_get(clearing->owned, i));
    if (!owned || strncmp(owned, clearing->prefix, skipped) != 0) continue;
    owned += skipped;
    if (!could_be_ours(owned, clearing) || strncmp(name, owned, strlen(owned)) != 0) continue;
    const char *ending = name + strlen(owned);
    if (*ending ? is_draft_ending(ending) : !clearing->drafts_only) return true;
  }
  return false;
}

static bool clear(const char *folder, const json_t *owned, const DesignTypes *types,
                  bool drafts_only, Error *error) {
  char *plots = format_string("%s/" PLOT_FOLDER, folder);
  bool ok =
      disk_remove_files(folder, is_doomed, &(Clearing){owned, types, "", drafts_only}, error) &&
      disk_remove_files(plots, is_doomed, &(Clearing){owned, types, PLOT_FOLDER "/", drafts_only},
                        error);
  if (!drafts_only) os_remove_empty_folder(plots);
  release(plots);
  return ok;
}

bool owned_remove_drafts(const char *folder, const json_t *owned, const DesignTypes *types,
                         Error *error) {
  return clear(folder, owned, types, true, error);
}

bool owned_remove(const char *folder, const json_t *owned, const DesignTypes *types, Error *error) {
  return clear(folder, owned, types, false, error);
}
