#include "psd/words.h"

#include "base/memory.h"

#include <ctype.h>
#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <utf8proc.h>

enum { GREEK_MU = 0x3BC, FIRST_IDEOGRAPH = 0x2E80, LONGEST_FOLD = 18 };

static int32_t next_character(const char **at) {
  int32_t code = 0;
  utf8proc_ssize_t size = utf8proc_iterate((const uint8_t *)*at, -1, &code);
  *at += size > 0 ? size : 1;
  return size > 0 ? code : 0xFFFD;
}

static int32_t plain_form(int32_t code) {
  if (code == GREEK_MU) return 'u';
  if (code == 0x2044) return '/';
  if (code == 0x2212 || (code >= 0x2010 && code <= 0x2015)) return '-';
  if (code == 0x201C || code == 0x201D) return '"';
  if (code == 0x2032 || code == 0x2019) return '\'';
  return code < ' ' || code == '_' ? ' ' : code;
}

Folded fold(const char *text) {
  Folded folded = {{0}};
  size_t length = 0;
  while (*text && length + (size_t)4 * LONGEST_FOLD + 2 < sizeof folded.text) {
    int32_t parts[LONGEST_FOLD], code = next_character(&text);
    if (code > ' ' && code < 0x80 && code != '_') {
      folded.text[length++] = (char)tolower(code);
      continue;
    }
    if (code >= 0xBC && code <= 0xBE) folded.text[length++] = ' '; /* 1½ is not 11/2 */
    utf8proc_ssize_t count = utf8proc_decompose_char(
        code, parts, LONGEST_FOLD,
        UTF8PROC_DECOMPOSE | UTF8PROC_COMPAT | UTF8PROC_CASEFOLD | UTF8PROC_STRIPMARK, NULL);
    for (utf8proc_ssize_t i = 0; i < count && i < LONGEST_FOLD; i++) {
      int32_t part = plain_form(parts[i]);
      if (part == ' ' && (length == 0 || folded.text[length - 1] == ' ')) continue;
      length += (size_t)utf8proc_encode_char(part, (uint8_t *)folded.text + length);
    }
  }
  return folded;
}

typedef enum { GLYPH_OTHER, GLYPH_DIGIT, GLYPH_LETTER, GLYPH_IDEOGRAPH } Glyph;

/* Ideographs, kana and Hangul are written without gaps, so each is a word's boundary. */
static Glyph glyph_at(const char *at) {
  int32_t code = next_character(&at);
  if (code < 0x80) return isdigit(code) ? GLYPH_DIGIT : isalpha(code) ? GLYPH_LETTER : GLYPH_OTHER;
  utf8proc_category_t category = utf8proc_category(code);
  if (category < UTF8PROC_CATEGORY_LU || category > UTF8PROC_CATEGORY_LO) return GLYPH_OTHER;
  bool hangul = code >= 0x1100 && code < 0x1200;
  return hangul || code >= FIRST_IDEOGRAPH ? GLYPH_IDEOGRAPH : GLYPH_LETTER;
}

static const char *last_character(const char *end) {
  do end--;
  while (((unsigned char)*end & 0xC0) == 0x80);
  return end;
}

typedef struct TermSpelling {
  char text[48];
  size_t length;
  bool starts_word, beyond_ascii;
  Glyph not_before; /* what may not follow; GLYPH_OTHER for no rule */
  const VocabularyTerm *term;
  const struct TermSpelling *next;
} TermSpelling;

/* Written once, by index_vocabulary. */
static TermSpelling spellings[MOST_SPELLINGS];
static const TermSpelling *by_first_byte[256];
static pthread_once_t vocabulary_indexed = PTHREAD_ONCE_INIT;

static void add_spelling(TermSpelling *spelling, const VocabularyTerm *term, const char *start,
                         size_t length) {
  bool open_start = *start == '*', open_end = start[length - 1] == '*';
  memcpy(spelling->text, start + open_start, length - open_start - open_end);
  for (const char *at = spelling->text; *at; at++) spelling->beyond_ascii |= (*at & 0x80) != 0;
  Folded folded = fold(spelling->text);
  spelling->length = strlen(folded.text);
  /* A wrong code page makes single signs by chance. */
  spelling->beyond_ascii &= glyph_at(folded.text) != GLYPH_OTHER && spelling->length > 2;
  memcpy(spelling->text, folded.text, spelling->length + 1);
  spelling->starts_word = !open_start && glyph_at(folded.text) == GLYPH_LETTER;
  Glyph last = glyph_at(last_character(folded.text + spelling->length));
  spelling->not_before = open_end || last == GLYPH_IDEOGRAPH ? GLYPH_OTHER : last;
  spelling->term = term;
  spelling->next = by_first_byte[(unsigned char)*folded.text];
  by_first_byte[(unsigned char)*folded.text] = spelling;
}

static void index_vocabulary(void) {
  size_t count = 0;
  for (const VocabularyTerm *term = vocabulary; term->spellings; term++)
    for (const char *at = term->spellings; *at && count < MOST_SPELLINGS;) {
      size_t length = strcspn(at, "|");
      add_spelling(&spellings[count++], term, at, length);
      at += length + (at[length] == '|');
    }
}

static const TermSpelling *longest_spelling(const char *at, bool inside_word) {
  const TermSpelling *best = NULL;
  for (const TermSpelling *s = by_first_byte[(unsigned char)*at]; s; s = s->next) {
    if ((s->starts_word && inside_word) || strncmp(at, s->text, s->length) != 0) continue;
    Glyph after = glyph_at(at + s->length);
    if (s->not_before != GLYPH_OTHER && after == s->not_before) continue;
    /* A single letter before a digit is a name, such as S1 or M2. */
    if (s->length == 1 && s->not_before == GLYPH_LETTER && after == GLYPH_DIGIT) continue;
    if (!best || s->length > best->length) best = s;
  }
  return best;
}

static void take_spelling(Words *words, const TermSpelling *spelling) {
  words->says |= spelling->term->says;
  if (words->metres == 0) words->metres = spelling->term->metres;
  if (words->seconds == 0) words->seconds = spelling->term->seconds;
  if (spelling->term->role) words->role = spelling->term->role;
  words->known++;
  words->known_beyond_ascii += spelling->beyond_ascii;
}

/* A lone m or micro sign is a unit only where units stand: alone, in brackets, or after a size or a
 * number. */
static bool is_stray_m(const TermSpelling *spelling, const Words *so_far, const char *text,
                       const char *at) {
  bool micro = strcmp(spelling->text, "u") == 0;
  if (micro && !strchr(")]", at[1])) return true;
  if ((!micro && strcmp(spelling->text, "m") != 0) || at == text) return false;
  if (!strchr(" ([/,", at[-1]) && !isdigit((unsigned char)at[-1])) return true;
  return at[-1] == ' ' && !(so_far->says & SAYS_ANY_SIZE) && !isdigit((unsigned char)at[-2]);
}

/* The N of "Sample N 2" and the number of "mill number 3" are parts of names. */
static bool is_doubtful_number(const TermSpelling *spelling, const char *after) {
  after += strspn(after, " :#");
  return spelling->term->says == SAYS_NUMBER &&
         (spelling->length == 1 || isdigit((unsigned char)*after));
}

/* A mean size, such as D[4,3], d(3;2) or d43. */
static bool names_mean(const char *text) {
  if (*text != 'd' && *text != 'x') return false;
  text += 1 + strspn(text + 1, " [(");
  if (!*text || !strchr("1234", *text)) return false;
  size_t gap = strspn(text + 1, ",;. ");
  const char *second = text + 1 + gap;
  if (*second < '0' || *second >= *text || isdigit((unsigned char)second[1])) return false;
  return gap ? second[1] == ']' || second[1] == ')' : *second + 1 == *text && *text > '2';
}

static Words look_up(const char *text) {
  pthread_once(&vocabulary_indexed, index_vocabulary);
  Words words = {0};
  Folded folded = fold(text);
  Glyph before = GLYPH_OTHER;
  bool doubtful_number = false;
  bool pending = false; /* the present word is counted as unknown, so far */
  for (const char *at = folded.text; *at;) {
    Glyph glyph = glyph_at(at);
    bool continues = glyph == before && glyph != GLYPH_OTHER;
    const TermSpelling *spelling = longest_spelling(at, before == GLYPH_LETTER);
    if (spelling && !is_stray_m(spelling, &words, folded.text, at)) {
      if (is_doubtful_number(spelling, at + spelling->length)) {
        doubtful_number = true;
        words.known++;
      } else {
        take_spelling(&words, spelling);
      }
      words.unknown -= continues && pending;
      pending = false;
      at += spelling->length;
      before = glyph_at(last_character(at));
      continue;
    }
    if (!continues) {
      pending = glyph != GLYPH_OTHER;
      words.unknown += pending;
    }
    before = glyph;
    next_character(&at);
  }
  if (names_mean(folded.text)) words.says |= SAYS_OTHER;
  if (doubtful_number && words.unknown == 0) words.says |= SAYS_NUMBER;
  return words;
}

/* A long table repeats a few texts very often. */
Words words_read(const char *text) {
  enum { SLOTS = 256, LONGEST_KEPT = 47 };
  static _Thread_local struct {
    char text[LONGEST_KEPT + 1];
    Words words;
  } recent[SLOTS];
  size_t length = 0, slot = 0;
  for (; text[length] && length <= LONGEST_KEPT; length++)
    slot = (slot * 31 + (unsigned char)text[length]) % SLOTS;
  if (length > LONGEST_KEPT) return look_up(text);
  if (strcmp(recent[slot].text, text) != 0) {
    memcpy(recent[slot].text, text, length + 1);
    recent[slot].words = look_up(text);
  }
  return recent[slot].words;
}

double unit_alone(const char *text) {
  Words words = words_read(text);
  return words.known == 1 && !words.unknown && strlen(text) > 1 ? words.metres : 0;
}

/* After the letter of D50, Dv(50), d(v,0.5) or x50,3. */
static double percentage_after_symbol(const char *at) {
  at += strspn(at, "vnx ([,;");
  if (!isdigit((unsigned char)*at)) return NAN;
  char *end = NULL;
  double value = (double)strtol(at, &end, 10);
  if (value == 0 && (*end == '.' || *end == ',')) {
    const char *digits = end + 1;
    if (!isdigit((unsigned char)*digits)) return NAN;
    value = (double)strtol(digits, &end, 10);
    return value * 100 / pow(10, (double)(end - digits));
  }
  bool moment = value == 32 || value == 43 || (value < 5 && strchr(",;.", *end));
  if (moment || glyph_at(end) == GLYPH_LETTER) return NAN;
  return *end == '.' ? strtod(at, NULL) : value;
}

double percentile_named(const char *text) {
  if (isalnum((unsigned char)*text) && !strchr("dxmDXM", *text)) return NAN;
  Folded folded = fold(text);
  if (strncmp(folded.text, "median", 6) == 0) return 50;
  if (*folded.text != 'd' && *folded.text != 'x') return NAN;
  double value = percentage_after_symbol(folded.text + 1);
  return value > 0 && value < 100 ? value : NAN;
}
