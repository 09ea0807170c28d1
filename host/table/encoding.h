#pragma once
#include "base/notes.h"
#include "base/text.h"
#include "table/lexicon.h"

/* Appends a text file's bytes to `utf8` as valid UTF-8, with "\n" for line ends and without
 * byte-order marks or NULs. Fails on a file that is not text. */
bool text_decode(const char *path, const char *bytes, size_t size, const Lexicon *lexicon,
                 Text *utf8, Notes *notes, Error *error);
