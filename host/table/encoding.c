#include "table/encoding.h"

#include "base/attempt.h"
#include "base/memory.h"

#include <errno.h>
#include <iconv.h>
#include <string.h>
#include <utf8proc.h>

enum {
  SAMPLE_BYTES = 16384,
  SHORTEST_WORD = 3,     /* letters; a wrong code page makes shorter ones by chance */
  STRAY_CONTROLS = 8,    /* any text may hold so many control characters, */
  BYTES_PER_CONTROL = 32 /* and one more for each so many bytes */
};
static const char replacement[] = "\uFFFD";

static void close_converter(void *converter) { iconv_close(converter); }

/* Returns the number of bytes that the encoding has no character for. */
static size_t convert(const char *encoding, const char *bytes, size_t size, Text *utf8) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  /* glibc calls an encoding unknown if it lacked the memory to load it. */
  if ((intptr_t)converter == -1) converter = iconv_open("UTF-8", encoding);
  if ((intptr_t)converter == -1 && errno == ENOMEM) out_of_memory((double)size);
  if ((intptr_t)converter == -1) return size;
  IF_OUT_OF_MEMORY(close_converter, converter);
  size_t faults = 0, unit = strncmp(encoding, "UTF-16", 6) == 0 ? 2 : 1;
  for (char *in = (char *)bytes; size > 0;) {
    char block[4096], *out = block;
    size_t room = sizeof block;
    bool stuck = iconv(converter, &in, &size, &out, &room) == (size_t)-1 && errno != E2BIG;
    text_append_bytes(utf8, block, sizeof block - room);
    if (!stuck) continue;
    size_t skipped = unit < size ? unit : size;
    text_append(utf8, replacement);
    in += skipped;
    size -= skipped;
    faults++;
  }
  iconv_close(converter);
  return faults;
}

/* UTF-16 and UTF-32 show in a byte-order mark, or in the NULs beside digits. */
static const char *wide_encoding(const char *bytes, size_t size) {
  if (size >= 4 && memcmp(bytes, "\xFF\xFE\0\0", 4) == 0) return "UTF-32LE";
  if (size >= 4 && memcmp(bytes, "\0\0\xFE\xFF", 4) == 0) return "UTF-32BE";
  if (size >= 2 && memcmp(bytes, "\xFF\xFE", 2) == 0) return "UTF-16LE";
  if (size >= 2 && memcmp(bytes, "\xFE\xFF", 2) == 0) return "UTF-16BE";
  size_t zeros[2] = {0, 0}, seen = size < SAMPLE_BYTES ? size : SAMPLE_BYTES;
  for (size_t i = 0; i < seen; i++) zeros[i % 2] += bytes[i] == 0;
  if (zeros[1] > seen / 4 && zeros[0] <= seen / 16) return "UTF-16LE";
  if (zeros[0] > seen / 4 && zeros[1] <= seen / 16) return "UTF-16BE";
  return NULL;
}

/* Copies UTF-8, taking each stray byte as Latin-1. Returns the number of those. */
static size_t copy_utf8(const char *bytes, size_t size, Text *utf8) {
  size_t strays = 0, start = 0;
  for (size_t at = 0; at < size;) {
    int32_t code = 0;
    const uint8_t *here = (const uint8_t *)bytes + at;
    utf8proc_ssize_t length = utf8proc_iterate(here, (utf8proc_ssize_t)(size - at), &code);
    if (length > 0) {
      at += (size_t)length;
      continue;
    }
    uint8_t latin[4];
    text_append_bytes(utf8, bytes + start, at - start);
    text_append_bytes(utf8, (char *)latin, (size_t)utf8proc_encode_char(*here, latin));
    at++;
    start = at;
    strays++;
  }
  text_append_bytes(utf8, bytes + start, size - start);
  return strays;
}

/* How many of the words that depend on the encoding make sense. */
static size_t sense_of(Text *text, const Lexicon *lexicon) {
  size_t sense = 0;
  char *rest = NULL;
  text_append(text, "");
  for (char *cell = strtok_r(text->data, ",;\t\r\n", &rest); cell;
       cell = strtok_r(NULL, ",;\t\r\n", &rest)) {
    bool ascii = true;
    for (const char *at = cell; *at; at++) ascii &= !(*at & 0x80);
    if (!ascii) sense += lexicon->count_sensible(cell);
  }
  text_free(text);
  return sense;
}

typedef struct {
  const char *page;
  int32_t first, last; /* of its letters */
} WritingSystem;

/* Whether all that is beyond ASCII are letters of the script, and form at least one word. */
static bool is_written_in(WritingSystem script, const char *bytes, size_t size, bool cut) {
  Text text = {0};
  bool fits = convert(script.page, bytes, size, &text) <= cut;
  size_t run = 0, longest = 0;
  int32_t code = 0, before = 0;
  for (size_t at = 0; fits && at + 3 * cut < text.length; before = code) {
    at += (size_t)utf8proc_iterate((uint8_t *)text.data + at, -1, &code);
    bool own = code >= script.first && code <= script.last;
    bool capital_inside = run && utf8proc_islower(before) && utf8proc_isupper(code);
    fits = own ? !capital_inside : code < 0x80 || code == 0xB5;
    run = own ? run + 1 : 0;
    if (run > longest) longest = run;
  }
  text_free(&text);
  return fits && longest >= SHORTEST_WORD;
}

/* For a file whose only foreign words are names. The narrowest repertoires come first. */
static const char *page_by_script(const char *bytes, size_t size, bool cut) {
  static const WritingSystem scripts[] = {{"CP1251", 0x401, 0x451},
                                          {"EUC-KR", 0xAC00, 0xD7A3},
                                          {"GB2312", 0x4E00, 0x9FFF},
                                          {"CP932", 0x3040, 0x9FFF}};
  for (size_t i = 0; i < COUNT_OF(scripts); i++)
    if (is_written_in(scripts[i], bytes, size, cut)) return scripts[i].page;
  return NULL;
}

/* Nothing marks a code page, so the one in which most words make sense is taken. NULL stands for
 * UTF-8 with stray bytes, which for want of any sense is as good as Windows-1252. */
static const char *code_page(const char *bytes, size_t size, const Lexicon *lexicon) {
  static const char *const pages[] = {"CP1252", "CP1250", "CP1251", "CP1254",    "GBK",
                                      "CP932",  "CP949",  "BIG5",   "MACINTOSH", "CP850"};
  size_t seen = size < SAMPLE_BYTES ? size : SAMPLE_BYTES;
  Text text = {0};
  size_t strays = copy_utf8(bytes, seen, &text), high = 0;
  for (size_t i = 0; i < seen; i++) high += (bytes[i] & 0x80) != 0;
  size_t most = sense_of(&text, lexicon);
  const char *best = 3 * strays <= high ? NULL : pages[0];
  if (!best && most > 0) return NULL;
  for (size_t i = 0; i < COUNT_OF(pages); i++) {
    bool fits = convert(pages[i], bytes, seen, &text) <= (seen < size);
    size_t sense = sense_of(&text, lexicon);
    if (fits && sense > most) {
      most = sense;
      best = pages[i];
    }
  }
  const char *by_script = most == 0 ? page_by_script(bytes, seen, seen < size) : NULL;
  return by_script ? by_script : best;
}

/* Unifies line ends and drops what is invisible. Returns the number of control characters. */
static size_t tidy(Text *text) {
  size_t kept = 0, controls = 0;
  for (size_t at = 0; at < text->length; at++) {
    char byte = text->data[at];
    if (byte == '\r') {
      size_t run = strspn(text->data + at, "\r");
      bool before_newline = run <= 2 && text->data[at + run] == '\n';
      if (!before_newline) {
        memset(text->data + kept, '\n', run);
        kept += run;
      }
      at += run - 1;
    } else if (strncmp(text->data + at, "\uFEFF", 3) == 0) {
      at += 2;
    } else if (strncmp(text->data + at, "\033[", 2) == 0) { /* a terminal's colours */
      size_t end = at + 2 + strspn(text->data + at + 2, "0123456789;");
      if (text->data[end] == 'm') at = end;
    } else if ((unsigned char)byte < ' ' && byte != '\n' && byte != '\t') {
      controls++;
    } else {
      text->data[kept++] = byte;
    }
  }
  text->length = kept;
  text->data[kept] = '\0';
  return controls;
}

bool text_decode(const char *path, const char *bytes, size_t size, const Lexicon *lexicon,
                 Text *utf8, Notes *notes, Error *error) {
  const char *encoding = wide_encoding(bytes, size), *page = NULL;
  if (!encoding && copy_utf8(bytes, size, utf8) > 0) page = code_page(bytes, size, lexicon);
  if (page) encoding = page;
  if (encoding) {
    text_free(utf8);
    convert(encoding, bytes, size, utf8);
  }
  text_append(utf8, "");
  if (tidy(utf8) > STRAY_CONTROLS + size / BYTES_PER_CONTROL)
    return fail_input(error, "%s is not a text file or an xlsx workbook; export it as one", path);
  if (page) notes_add(notes, NOTE_INFO, "%s: not UTF-8; read as code page %s", path, page);
  return true;
}
