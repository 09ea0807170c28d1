/* The XML parts of a zip archive in memory, read within the limit on unzipped size. */
#pragma once
#include "base/text.h"

#include <zip.h>

typedef struct {
  zip_t *zip;
  const char *path;
  Error *error;
} Archive;

/* Names come without their namespace prefix. `text` is what the element held after its last child.
 * A handler stops the reading by setting the archive's error and returning false. */
typedef struct {
  bool (*open)(void *state, const char *name, const char **attributes);
  bool (*close)(void *state, const char *name, const Text *text); /* optional */
} XmlHandlers;

bool archive_open(Archive *archive, const void *bytes, size_t size);
void archive_close(Archive *archive);
bool archive_has(const Archive *archive, const char *part);
bool archive_parse(Archive *archive, const char *part, XmlHandlers handlers, void *state);

/* "" if there is none. */
const char *xml_attribute(const char **attributes, const char *name);
