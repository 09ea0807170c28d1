#include "store/json.h"

#include "store/decimal.h"

#include <stdlib.h>
#include <string.h>

json_t *json_from_text(const char *text) {
  json_t *string = json_string(text ? text : "");
  if (string || !text) return string;
  Text decoded = {0};
  for (const unsigned char *at = (const unsigned char *)text; *at; at++) {
    if (*at < 0x80)
      text_printf(&decoded, "%c", *at);
    else
      text_printf(&decoded, "%c%c", 0xc0 | *at >> 6, 0x80 | (*at & 0x3f));
  }
  string = json_string(text_string(&decoded));
  text_free(&decoded);
  return string;
}

const char *json_member_text(const json_t *object, const char *key) {
  const char *text = json_string_value(json_object_get(object, key));
  return text ? text : "";
}

bool json_holds(const json_t *array, const json_t *item) {
  for (size_t i = 0; i < json_array_size(array); i++)
    if (json_equal(json_array_get(array, i), item)) return true;
  return false;
}

static int append_dumped(const char *bytes, size_t count, void *text) {
  text_append_bytes(text, bytes, count);
  return 0;
}

static void append_scalar(Text *text, const json_t *json) {
  if (json_is_real(json)) {
    char digits[DECIMAL_ROOM];
    *decimal_write(digits, json_real_value(json)) = '\0';
    text_append(text, digits);
    if (!strpbrk(digits, ".e")) text_append(text, ".0");
    return;
  }
  if (json_dump_callback(json, append_dumped, text, JSON_ENCODE_ANY | JSON_ENSURE_ASCII) != 0)
    text_append(text, "null");
}

static void append_value(Text *text, const json_t *json, int indent);

static void append_array(Text *text, const json_t *array, int indent) {
  size_t count = json_array_size(array);
  bool on_one_line = count == 0 || json_is_number(json_array_get(array, 0));
  text_append(text, "[");
  for (size_t i = 0; i < count; i++) {
    if (i) text_append(text, on_one_line ? ", " : ",");
    if (!on_one_line) text_printf(text, "\n%*s", indent + 2, "");
    append_value(text, json_array_get(array, i), indent + 2);
  }
  if (!on_one_line) text_printf(text, "\n%*s", indent, "");
  text_append(text, "]");
}

static void append_object(Text *text, const json_t *object, int indent) {
  const char *key = NULL, *separator = "";
  json_t *member = NULL;
  text_append(text, "{");
  json_object_foreach((json_t *)object, key, member) {
    json_t *name = json_string(key);
    text_printf(text, "%s\n%*s", separator, indent + 2, "");
    append_scalar(text, name);
    text_append(text, ": ");
    append_value(text, member, indent + 2);
    json_decref(name);
    separator = ",";
  }
  text_printf(text, "\n%*s}", indent, "");
}

static void append_value(Text *text, const json_t *json, int indent) {
  if (json_is_array(json))
    append_array(text, json, indent);
  else if (json_is_object(json))
    append_object(text, json, indent);
  else
    append_scalar(text, json);
}

void json_append_text(Text *text, const json_t *json) {
  append_value(text, json, 0);
  text_append(text, "\n");
}
