/* What the store adds to Jansson. */
#pragma once
#include "base/text.h"

#include <jansson.h>

/* A JSON string from any bytes: those that are not UTF-8 are taken as Latin-1. NULL gives "". */
json_t *json_from_text(const char *text);

/* A member that is a string, else "". */
const char *json_member_text(const json_t *object, const char *key);

/* Whether the array has an item equal to `item`. */
bool json_holds(const json_t *array, const json_t *item);

/* Indented for people, with the shortest numbers that read back to the same bits. */
void json_append_text(Text *text, const json_t *json);
