#include "evaluate/gathering.h"

#include "base/attempt.h"

#include <pthread.h>
#include <xxhash.h>

enum { DEFAULT_SPAN = 4096, MOST_WAITING_BYTES = 64 << 20, BLOCK_BYTES = 128 << 10 };

typedef struct {
  uint64_t first, end;
} Stretch;

/* A piece that begins where a span does holds sums, and the instances of its unfinished group. Any
 * other holds instances that wait for the piece before them. */
typedef struct Piece Piece;
struct Piece {
  Stretch of;
  bool is_busy; /* a thread is adding to it what `of` already counts */
  Piece *next;
  _Alignas(max_align_t) char data[];
};

struct Gathering {
  const Problem *problem;
  Tallies tallies;
  Stretch of;
  uint64_t group, span;
  size_t scratch_bytes;

  pthread_mutex_t lock;
  pthread_cond_t changed;
  Piece *pieces; /* in order */
  size_t busy, exporting;
};

static size_t aligned(size_t bytes) { return (bytes + 15) & ~(size_t)15; }

static uint64_t length_of(Stretch stretch) { return stretch.end - stretch.first; }

static size_t series_of(const Problem *problem) {
  return problem->time_count * problem->output_count;
}

static size_t instance_bytes(const Problem *problem) {
  return (problem->varied_count + series_of(problem)) * sizeof(double) + problem->time_count + 1;
}

static Batch block_at(const Problem *problem, char *data, size_t count) {
  double *values = (double *)data, *outputs = values + count * problem->varied_count;
  uint8_t *status = (uint8_t *)(outputs + count * series_of(problem));
  return (Batch){.count = count,
                 .values = values,
                 .outputs = outputs,
                 .status = status,
                 .remarks = status + count * problem->time_count};
}

static void copy_block(const Problem *problem, Batch to, Batch from) {
  if (problem->varied_count)
    memcpy((double *)to.values, from.values, from.count * problem->varied_count * sizeof(double));
  if (series_of(problem))
    memcpy(to.outputs, from.outputs, from.count * series_of(problem) * sizeof(double));
  memcpy(to.status, from.status, from.count * problem->time_count);
  memcpy(to.remarks, from.remarks, from.count);
}

static bool begins_span(const Gathering *gathering, uint64_t instance) {
  return (instance - gathering->of.first) % gathering->span == 0;
}

static bool reaches(const Tally *tally, uint64_t instance) {
  return !tally->reach || instance < tally->reach;
}

/* Of a tally's sums in a piece that begins at `first`. The unfinished group follows the last. */
static size_t offset_of(const Gathering *gathering, uint64_t first, size_t tally) {
  size_t offset = 0;
  for (size_t i = 0; i < tally; i++)
    if (reaches(gathering->tallies.items[i], first))
      offset += aligned(gathering->tallies.items[i]->bytes);
  return offset;
}

static void *sums_in(const Gathering *gathering, Piece *piece, size_t tally) {
  return piece->data + offset_of(gathering, piece->of.first, tally);
}

static size_t data_bytes(const Gathering *gathering, Stretch of) {
  size_t each = instance_bytes(gathering->problem);
  if (!begins_span(gathering, of.first)) return length_of(of) * each;
  return offset_of(gathering, of.first, gathering->tallies.count) + gathering->group * each;
}

static Piece *piece_new(const Gathering *gathering, Stretch of) {
  Piece *piece = allocate(1, sizeof *piece + data_bytes(gathering, of));
  piece->of = of;
  return piece;
}

static Piece *empty_sums(const Gathering *gathering, uint64_t first) {
  Piece *piece = piece_new(gathering, (Stretch){first, first});
  for (size_t i = 0; i < gathering->tallies.count; i++) {
    const Tally *tally = gathering->tallies.items[i];
    if (tally->clear && reaches(tally, first)) tally->clear(tally, sums_in(gathering, piece, i));
  }
  return piece;
}

Gathering *gathering_open(const Problem *problem, Tallies tallies, uint64_t first, uint64_t end) {
  Gathering *gathering = allocate(1, sizeof *gathering);
  *gathering = (Gathering){problem, tallies, {first, end}, .group = 1, .span = DEFAULT_SPAN};
  for (size_t i = 0; i < tallies.count; i++) {
    const Tally *tally = tallies.items[i];
    if (tally->group) gathering->group = tally->group;
    if (tally->span) gathering->span = tally->span;
    if (tally->scratch_bytes > gathering->scratch_bytes)
      gathering->scratch_bytes = tally->scratch_bytes;
  }
  pthread_mutex_init(&gathering->lock, NULL);
  pthread_cond_init(&gathering->changed, NULL);
  return gathering;
}

static void remove_piece(Piece **place) {
  Piece *piece = *place;
  *place = piece->next;
  release(piece);
}

void gathering_close(Gathering *gathering) {
  if (!gathering) return;
  while (gathering->pieces) remove_piece(&gathering->pieces);
  pthread_cond_destroy(&gathering->changed);
  pthread_mutex_destroy(&gathering->lock);
  release(gathering);
}

/* A few groups at a time, which stay in the cache from one tally to the next. */
static void add_groups(const Gathering *gathering, Piece *piece, uint64_t first, Batch block,
                       void *scratch) {
  size_t group_bytes = gathering->group * instance_bytes(gathering->problem);
  size_t step = (BLOCK_BYTES / group_bytes + 16) * gathering->group;
  for (size_t done = 0; done < block.count; done += step) {
    size_t left = block.count - done;
    Batch part = batch_part(gathering->problem, &block, done, left < step ? left : step);
    for (size_t i = 0; i < gathering->tallies.count; i++) {
      const Tally *tally = gathering->tallies.items[i];
      if (reaches(tally, first + done))
        tally->add(tally, sums_in(gathering, piece, i), first + done, &part, scratch);
    }
  }
}

static void add_block(const Gathering *gathering, Piece *piece, uint64_t first, Batch block,
                      void *scratch) {
  const Problem *problem = gathering->problem;
  size_t group = gathering->group;
  char *unfinished = sums_in(gathering, piece, gathering->tallies.count);
  Batch members = block_at(problem, unfinished, group);
  for (size_t done = 0, count = 0; done < block.count; done += count) {
    size_t had = (first + done - gathering->of.first) % group, left = block.count - done;
    if (had == 0 && left >= group) {
      count = left - left % group;
      add_groups(gathering, piece, first + done, batch_part(problem, &block, done, count), scratch);
      continue;
    }
    count = left < group - had ? left : group - had;
    copy_block(problem, batch_part(problem, &members, had, count),
               batch_part(problem, &block, done, count));
    if (had + count < group) continue;
    add_groups(gathering, piece, first + done - had, members, scratch);
    memset(unfinished, 0, group * instance_bytes(problem));
  }
}

/* `piece` already counts the later one's instances. */
static void join(const Gathering *gathering, Piece *piece, Piece *later, void *scratch) {
  if (!begins_span(gathering, later->of.first)) {
    Batch block = block_at(gathering->problem, later->data, length_of(later->of));
    add_block(gathering, piece, later->of.first, block, scratch);
    return;
  }
  for (size_t i = 0; i < gathering->tallies.count; i++) {
    const Tally *tally = gathering->tallies.items[i];
    if (reaches(tally, later->of.first))
      tally->merge(tally, sums_in(gathering, piece, i), sums_in(gathering, later, i),
                   piece->of.first, piece->of.end, scratch);
  }
}

static bool can_join_next(const Gathering *gathering, const Piece *piece) {
  const Piece *later = piece->next;
  if (!later || piece->is_busy || later->is_busy || piece->of.end != later->of.first ||
      !begins_span(gathering, piece->of.first))
    return false;
  uint64_t length = length_of(piece->of);
  return !begins_span(gathering, later->of.first) ||
         (length_of(later->of) == length &&
          (piece->of.first - gathering->of.first) % (2 * length) == 0);
}

static Piece *detach_next(Piece *piece) {
  Piece *later = piece->next;
  piece->next = later->next;
  piece->of.end = later->of.end;
  return later;
}

/* From here on, the lock is held unless a function takes it. Nothing is allocated while a piece is
 * busy, so a lack of memory leaves every piece whole. */

static void begin_work(Gathering *gathering, Piece *piece) {
  piece->is_busy = true;
  gathering->busy++;
  pthread_mutex_unlock(&gathering->lock);
}

static void end_work(Gathering *gathering, Piece *piece) {
  pthread_mutex_lock(&gathering->lock);
  piece->is_busy = false;
  gathering->busy--;
  pthread_cond_broadcast(&gathering->changed);
}

static void await_change(Gathering *gathering) {
  pthread_cond_wait(&gathering->changed, &gathering->lock);
}

static void join_all_that_can(Gathering *gathering, void *scratch) {
  for (;;) {
    while (gathering->exporting) await_change(gathering);
    Piece *piece = gathering->pieces;
    while (piece && !can_join_next(gathering, piece)) piece = piece->next;
    if (!piece) return;
    Piece *later = detach_next(piece);
    begin_work(gathering, piece);
    join(gathering, piece, later, scratch);
    release(later);
    end_work(gathering, piece);
  }
}

/* Where the first piece that ends after the instance is linked. */
static Piece **place_of(Gathering *gathering, uint64_t instance) {
  Piece **place = &gathering->pieces;
  while (*place && (*place)->of.end <= instance) place = &(*place)->next;
  return place;
}

static void insert(Gathering *gathering, Piece *piece) {
  Piece **place = place_of(gathering, piece->of.first);
  piece->next = *place;
  *place = piece;
}

/* Whether results arrive faster than the thread that has their span can add them. */
static bool is_congested(Gathering *gathering, uint64_t instance) {
  const Piece *piece =
      *place_of(gathering, instance - (instance - gathering->of.first) % gathering->span);
  return piece && piece->is_busy && piece->of.end <= instance &&
         (instance - piece->of.end) * instance_bytes(gathering->problem) > MOST_WAITING_BYTES;
}

/* Takes the lock. The block lies within one span. */
static void add_to_span(Gathering *gathering, uint64_t first, Batch block, void *scratch) {
  Stretch of = {first, first + block.count};
  Piece *piece = begins_span(gathering, first) ? empty_sums(gathering, first) : NULL;
  pthread_mutex_lock(&gathering->lock);
  while (gathering->exporting || is_congested(gathering, first)) await_change(gathering);
  if (piece) {
    insert(gathering, piece);
  } else {
    piece = *place_of(gathering, first - 1);
    if (piece &&
        (piece->of.end != first || piece->is_busy || !begins_span(gathering, piece->of.first)))
      piece = NULL;
  }
  if (piece) {
    piece->of.end = of.end;
    begin_work(gathering, piece);
    add_block(gathering, piece, first, block, scratch);
    end_work(gathering, piece);
  } else {
    pthread_mutex_unlock(&gathering->lock);
    piece = piece_new(gathering, of);
    copy_block(gathering->problem, block_at(gathering->problem, piece->data, block.count), block);
    pthread_mutex_lock(&gathering->lock);
    insert(gathering, piece);
  }
  join_all_that_can(gathering, scratch);
  pthread_mutex_unlock(&gathering->lock);
}

static bool has_failures(const Problem *problem, const Batch *block) {
  uint8_t any = 0;
  for (size_t i = 0, count = block->count * problem->time_count; i < count; i++)
    any |= block->status[i];
  return any;
}

void blank_failures(const Problem *problem, const Batch *block) {
  if (!has_failures(problem, block)) return;
  for (size_t row = 0; row < block->count * problem->time_count; row++)
    for (size_t output = 0; block->status[row] && output < problem->output_count; output++)
      block->outputs[row * problem->output_count + output] = NAN;
}

static bool failures_are_blank(const Problem *problem, const Batch *block) {
  if (!has_failures(problem, block)) return true;
  for (size_t row = 0; row < block->count * problem->time_count; row++)
    for (size_t output = 0; block->status[row] && output < problem->output_count; output++)
      if (!isnan(block->outputs[row * problem->output_count + output])) return false;
  return true;
}

void gathering_add(Gathering *gathering, uint64_t first, const Batch *block) {
  const Problem *problem = gathering->problem;
  const Batch taken = {block->count, block->values, block->outputs, .status = block->status,
                       .remarks = block->remarks};
  void *scratch = allocate(gathering->scratch_bytes, 1);
  for (size_t done = 0, count = 0; done < block->count; done += count) {
    uint64_t room = gathering->span - (first + done - gathering->of.first) % gathering->span;
    count = block->count - done < room ? block->count - done : room;
    Batch part = batch_part(problem, &taken, done, count);
    double *copy = NULL;
    if (!failures_are_blank(problem, &part)) {
      copy = duplicate(part.outputs, count * series_of(problem), sizeof *copy);
      part.outputs = copy;
      blank_failures(problem, &part);
    }
    add_to_span(gathering, first + done, part, scratch);
    release(copy);
  }
  release(scratch);
}

uint64_t gathering_held_from(Gathering *gathering, uint64_t first) {
  pthread_mutex_lock(&gathering->lock);
  uint64_t end = first;
  for (const Piece *it = *place_of(gathering, first); it && it->of.first <= end; it = it->next)
    end = it->of.end;
  pthread_mutex_unlock(&gathering->lock);
  return end - first;
}

static void end_export(void *data) {
  Gathering *gathering = data;
  gathering->exporting--;
  pthread_cond_broadcast(&gathering->changed);
  pthread_mutex_unlock(&gathering->lock);
}

void gathering_export(Gathering *gathering, bool gives_away, Text *bytes) {
  pthread_mutex_lock(&gathering->lock);
  gathering->exporting++;
  IF_OUT_OF_MEMORY(end_export, gathering);
  while (gathering->busy) await_change(gathering);
  for (const Piece *piece = gathering->pieces; piece; piece = piece->next) {
    text_append_bytes(bytes, (const char *)&piece->of, sizeof piece->of);
    text_append_bytes(bytes, piece->data, data_bytes(gathering, piece->of));
  }
  while (gives_away && gathering->pieces) remove_piece(&gathering->pieces);
  end_export(gathering);
}

size_t gathering_whole_bytes(const Gathering *gathering) {
  size_t bytes = 0;
  for (Stretch rest = gathering->of; rest.first < rest.end;) {
    bytes += sizeof rest + data_bytes(gathering, rest);
    uint64_t length = gathering->span;
    while (2 * length <= length_of(rest)) length *= 2;
    rest.first += length;
  }
  return bytes;
}

static bool could_be_piece(const Gathering *gathering, Stretch of) {
  if (of.first < gathering->of.first || of.first >= of.end || of.end > gathering->of.end)
    return false;
  return begins_span(gathering, of.first) ||
         (of.first - gathering->of.first) % gathering->span + length_of(of) <= gathering->span;
}

/* Takes the lock, and the piece. */
static bool adopt(Gathering *gathering, Piece *piece, void *scratch) {
  pthread_mutex_lock(&gathering->lock);
  const Piece *next = *place_of(gathering, piece->of.first);
  bool is_new = !next || next->of.first >= piece->of.end;
  if (is_new) {
    insert(gathering, piece);
    join_all_that_can(gathering, scratch);
  }
  pthread_mutex_unlock(&gathering->lock);
  if (!is_new) release(piece);
  return is_new;
}

bool gathering_import(Gathering *gathering, const void *bytes, size_t count) {
  void *scratch = allocate(gathering->scratch_bytes, 1);
  size_t done = 0;
  for (Stretch of; count - done >= sizeof of;) {
    const char *at = (const char *)bytes + done;
    memcpy(&of, at, sizeof of);
    if (!could_be_piece(gathering, of) || data_bytes(gathering, of) > count - done - sizeof of)
      break;
    Piece *piece = piece_new(gathering, of);
    memcpy(piece->data, at + sizeof of, data_bytes(gathering, of));
    if (!adopt(gathering, piece, scratch)) break;
    done += sizeof of + data_bytes(gathering, of);
  }
  release(scratch);
  return done == count;
}

uint64_t gathering_identity(const Gathering *gathering) {
  const uint64_t shape[] = {gathering->of.first, gathering->group, gathering->span};
  uint64_t hash = XXH3_64bits(shape, sizeof shape);
  for (size_t i = 0; i < gathering->tallies.count; i++) {
    const Tally *tally = gathering->tallies.items[i];
    const uint64_t words[] = {tally->bytes, tally->reach, tally->identity};
    hash = XXH3_64bits_withSeed(words, sizeof words, hash);
  }
  return hash;
}

void gathering_align(Gathering *gathering, uint64_t length) {
  uint64_t end = gathering->of.first;
  bool is_kept = true;
  for (Piece **place = &gathering->pieces; *place;) {
    if ((*place)->of.first != end) is_kept = (*place)->of.first % length == 0;
    end = (*place)->of.end;
    if (is_kept)
      place = &(*place)->next;
    else
      remove_piece(place);
  }
}

bool gathering_finish(Gathering *gathering) {
  if (gathering_held_from(gathering, gathering->of.first) != length_of(gathering->of)) return false;
  if (!gathering->pieces) gathering->pieces = empty_sums(gathering, gathering->of.first);
  void *scratch = allocate(gathering->scratch_bytes, 1);
  while (gathering->pieces->next) {
    Piece *later = detach_next(gathering->pieces);
    join(gathering, gathering->pieces, later, scratch);
    release(later);
  }
  release(scratch);
  return true;
}

const void *gathering_sums(const Gathering *gathering, const Tally *tally) {
  size_t index = 0;
  while (gathering->tallies.items[index] != tally) index++;
  return sums_in(gathering, gathering->pieces, index);
}
