/* Sieves weighed empty and full, of which only the difference is an amount. */
#include "base/text.h"
#include "psd/block.h"
#include "psd/shares.h"

#include <math.h>

/* Fewer weights may be alike by chance. */
enum { SHORTEST_STACK = 5 };
/* A coarse sieve weighs up to this many times a fine one. */
static const double TARE_SPREAD = 2.5;
/* In grams: a balance may be off by its last digit, and so may a printed difference. */
static const double BALANCE_STEP = 0.1, NET_ROUNDING = 0.11;

/* The value in a row that is a sieve or the pan; else NaN. */
static double weight_at(const SizeBlock *block, const Trace *trace, size_t row) {
  return block->labels[row].kind == LABEL_TOTAL ? NAN : trace->amounts[row].value;
}

/* The sieves of a stack weigh hundreds of grams, and all about the same. No sample is like that. */
static bool looks_like_tare(const SizeBlock *block, const Trace *trace) {
  double least = INFINITY, most = 0;
  size_t count = 0;
  for (size_t row = 0; row < block->count; row++) {
    double weight = weight_at(block, trace, row);
    least = fmin(least, weight);
    most = fmax(most, weight);
    count += weight > 0;
  }
  bool weighed = !(trace->says & (SAYS_NUMBER | SAYS_PASSING | SAYS_CUMULATIVE | SAYS_RETAINED));
  return weighed && count >= SHORTEST_STACK && least > LARGEST_PERCENTAGE &&
         most < TARE_SPREAD * least;
}

static bool are_weighings(const SizeBlock *block, const Trace *tare, const Trace *gross) {
  if (words_read(tare->header).role == ROLE_TARE && words_read(gross->header).role == ROLE_GROSS)
    return true;
  size_t heavier = 0, lighter = 0;
  for (size_t row = 0; row < block->count; row++) {
    double net = weight_at(block, gross, row) - weight_at(block, tare, row);
    heavier += net > 0;
    lighter += net < -BALANCE_STEP;
  }
  return heavier >= 2 && !lighter && looks_like_tare(block, tare);
}

static Trace difference(const SizeBlock *block, const Trace *tare, const Trace *gross,
                        Arena *arena) {
  Trace net = *gross;
  net.header = arena_adopt(arena, format_string("%s - %s", gross->header, tare->header));
  net.says = SAYS_RETAINED | SAYS_GRAMS | SAYS_PER_CLASS;
  net.name = "";
  net.is_difference = true;
  net.amounts = arena_allocate(arena, block->count, sizeof *net.amounts);
  for (size_t row = 0; row < block->count; row++) {
    const Amount *full = &gross->amounts[row], *empty = &tare->amounts[row];
    net.amounts[row] = (Amount){full->value - empty->value, "", full->line};
    if (*full->text || *empty->text)
      net.amounts[row].text = arena_adopt(arena, format_string("%s - %s", full->text, empty->text));
  }
  return net;
}

/* Whether the table already gives the difference, or anything else to go by. */
static bool has_net_column(const SizeBlock *block, const Trace *net, size_t pair) {
  for (size_t t = 0; t < block->trace_count; t++) {
    const Trace *other = &block->traces[t];
    if (t == pair || t == pair + 1 || other->is_difference) continue;
    if (trace_is_normalised(block, other) || (other->says & SAYS_ANY_AMOUNT & ~SAYS_ANY_BASIS))
      if (!(other->says & SAYS_OTHER)) return true;
    size_t row = block->count / 2;
    if (fabs(other->amounts[row].value - net->amounts[row].value) < NET_ROUNDING) return true;
  }
  return false;
}

void weighings_subtract(SizeBlock *block, Arena *arena) {
  enum { MOST_COLUMNS = 256 };
  for (size_t t = 0; t + 1 < block->trace_count && t < MOST_COLUMNS; t++) {
    Trace *first = &block->traces[t], *second = first + 1;
    bool in_order = are_weighings(block, first, second);
    if (!in_order && !are_weighings(block, second, first)) continue;
    Trace net = difference(block, in_order ? first : second, in_order ? second : first, arena);
    first->says = SAYS_OTHER;
    second->says = SAYS_OTHER;
    if (!has_net_column(block, &net, t)) *second = net;
    t++;
  }
}
