#include "table/archive.h"

#include "base/attempt.h"
#include "base/limits.h"

#include <errno.h>
#include <expat.h>
#include <string.h>

enum { BLOCK_BYTES = 16384 };

static bool damaged(Archive *archive, const char *cause) {
  return fail_input(archive->error, "%s is not a readable xlsx workbook: %s", archive->path, cause);
}

/* After a call that failed, with errno cleared before it: libzip often reports a lack of memory as
 * a damaged archive. */
static void check_memory(const zip_error_t *cause) {
  if (errno == ENOMEM || zip_error_code_zip(cause) == ZIP_ER_MEMORY) out_of_memory(BLOCK_BYTES);
}

static bool within_limit(Archive *archive, double bytes) {
  return limit_check(LIMIT_UNZIPPED_MB, bytes / 1e6, archive->error) ||
         fail_input(archive->error, "%s: %s", archive->path, archive->error->message);
}

bool archive_open(Archive *archive, const void *bytes, size_t size) {
  zip_error_t cause;
  zip_error_init(&cause);
  errno = 0;
  zip_source_t *source = zip_source_buffer_create(bytes, size, 0, &cause);
  archive->zip = source ? zip_open_from_source(source, ZIP_RDONLY, &cause) : NULL;
  if (!archive->zip) {
    zip_source_free(source);
    check_memory(&cause);
    damaged(archive, zip_error_strerror(&cause));
  }
  zip_error_fini(&cause);
  if (!archive->zip) return false;
  double unzipped = 0;
  zip_stat_t part;
  errno = 0;
  for (zip_uint64_t i = 0; zip_stat_index(archive->zip, i, 0, &part) == 0; i++)
    unzipped += (double)part.size;
  check_memory(zip_get_error(archive->zip));
  return within_limit(archive, unzipped);
}

void archive_close(Archive *archive) {
  if (archive->zip) zip_discard(archive->zip);
  archive->zip = NULL;
}

bool archive_has(const Archive *archive, const char *part) {
  errno = 0;
  if (zip_name_locate(archive->zip, part, ZIP_FL_NOCASE) >= 0) return true;
  check_memory(zip_get_error(archive->zip));
  return false;
}

static const char *local_name(const char *name) {
  const char *colon = strrchr(name, ':');
  return colon ? colon + 1 : name;
}

const char *xml_attribute(const char **attributes, const char *name) {
  for (; *attributes; attributes += 2)
    if (strcmp(local_name(attributes[0]), name) == 0) return attributes[1];
  return "";
}

typedef struct {
  Archive *archive;
  XmlHandlers handlers;
  void *state;
  Text text;
  bool ok;
} XmlReading;

static void on_open(void *data, const char *name, const char **attributes) {
  XmlReading *reading = data;
  reading->text.length = 0;
  text_append(&reading->text, "");
  reading->ok = reading->ok && reading->handlers.open(reading->state, local_name(name), attributes);
}

static void on_close(void *data, const char *name) {
  XmlReading *reading = data;
  if (reading->ok && reading->handlers.close)
    reading->ok = reading->handlers.close(reading->state, local_name(name), &reading->text);
}

static void on_text(void *data, const char *text, int length) {
  text_append_bytes(&((XmlReading *)data)->text, text, (size_t)length);
}

/* No workbook has one, and its entities could expand past the limit. */
static void on_doctype(void *data) {
  XmlReading *reading = data;
  reading->ok = damaged(reading->archive, "it declares a document type");
}

static void feed(XmlReading *reading, XML_Parser parser, zip_file_t *file, zip_uint64_t stated) {
  char block[BLOCK_BYTES];
  for (zip_int64_t count = 1; reading->ok && count > 0; stated -= (zip_uint64_t)count) {
    errno = 0;
    count = zip_fread(file, block, sizeof block);
    if (count < 0) check_memory(zip_file_get_error(file));
    if (count < 0)
      reading->ok = damaged(reading->archive, zip_file_strerror(file));
    else if ((zip_uint64_t)count > stated)
      reading->ok = damaged(reading->archive, "a part is larger than the archive states");
    else if (XML_Parse(parser, block, (int)count, count == 0) != XML_STATUS_OK && reading->ok)
      reading->ok = damaged(reading->archive, XML_ErrorString(XML_GetErrorCode(parser)));
    if (XML_GetErrorCode(parser) == XML_ERROR_NO_MEMORY) out_of_memory(BLOCK_BYTES);
  }
}

static void close_part(void *file) { zip_fclose(file); }
static void free_parser(void *parser) { XML_ParserFree(parser); }

bool archive_parse(Archive *archive, const char *part, XmlHandlers handlers, void *state) {
  zip_stat_t stated;
  errno = 0;
  zip_file_t *file = zip_stat(archive->zip, part, ZIP_FL_NOCASE, &stated) == 0
                         ? zip_fopen_index(archive->zip, stated.index, 0)
                         : NULL;
  if (!file) check_memory(zip_get_error(archive->zip));
  if (!file)
    return fail_input(archive->error,
                      "%s is not an xlsx workbook (it has no readable %s); save it "
                      "as xlsx or CSV",
                      archive->path, part);
  IF_OUT_OF_MEMORY(close_part, file);
  XmlReading reading = {.archive = archive, .handlers = handlers, .state = state, .ok = true};
  XML_Parser parser = XML_ParserCreate(NULL);
  if (!parser) out_of_memory(BLOCK_BYTES);
  IF_OUT_OF_MEMORY(free_parser, parser);
  XML_SetUserData(parser, &reading);
  XML_SetElementHandler(parser, on_open, on_close);
  XML_SetCharacterDataHandler(parser, on_text);
  XML_SetEndDoctypeDeclHandler(parser, on_doctype);
  feed(&reading, parser, file, stated.size);
  XML_ParserFree(parser);
  zip_fclose(file);
  text_free(&reading.text);
  return reading.ok;
}
