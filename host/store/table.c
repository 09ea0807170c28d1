#include "store/table.h"

#include "base/context.h"
#include "base/os.h"
#include "store/chunks.h"
#include "store/csv.h"
#include "store/decimal.h"
#include "store/disk.h"

#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_THREADS = 64, USUAL_THREADS = 8, LONGEST_CELL = 25 };
/* A thread that can hold a whole chunk's text never waits for the others before it is done. */
static const double MOST_BUFFER_BYTES = 128e6, ALL_THREADS_BYTES = 400e6;

/* Short text that is copied by a move of fixed size. */
typedef struct {
  char text[DECIMAL_ROOM];
  size_t length;
} Cell;

struct Table {
  const Layout *layout;
  Draft draft;
  Cell *times, statuses[STATUS_COUNT + 1];
  Thread *threads;
  size_t thread_count, buffer_bytes;

  pthread_mutex_t lock;
  pthread_cond_t changed;
  uint64_t stored, taken, placed, written; /* chunks */
  uint64_t size; /* of the text that has its place; only the chunk `placed` may add to it */
  bool stopped;
  Error error;
};

/* Most designs give neighbouring instances one of two values in a column. */
typedef struct {
  uint64_t bits[2];
  Cell cells[2]; /* empty at first */
  bool latest;
} RecentCells;

/* One thread's memory. */
typedef struct {
  Table *table;
  Chunks chunks;
  Rows rows;
  char *buffer, *end;
  char *prefix;        /* the cells that all rows of an instance share */
  RecentCells *recent; /* [parameter] */
} RowWriter;

static void stop(Table *table, const Error *error) {
  pthread_mutex_lock(&table->lock);
  if (!table->stopped) table->error = *error;
  table->stopped = true;
  pthread_cond_broadcast(&table->changed);
  pthread_mutex_unlock(&table->lock);
}

static bool take_chunk(Table *table, uint64_t *chunk) {
  uint64_t count = manifest_chunk_count(table->layout->manifest);
  pthread_mutex_lock(&table->lock);
  while (!table->stopped && table->taken < count && table->taken >= table->stored)
    pthread_cond_wait(&table->changed, &table->lock);
  bool found = !table->stopped && table->taken < count;
  if (found) *chunk = table->taken++;
  pthread_mutex_unlock(&table->lock);
  return found;
}

/* Threads take turns only to learn where their text goes. */
static bool flush(RowWriter *writer, uint64_t chunk, bool ends_chunk, Error *error) {
  Table *table = writer->table;
  size_t length = (size_t)(writer->end - writer->buffer);
  writer->end = writer->buffer;
  pthread_mutex_lock(&table->lock);
  while (!table->stopped && table->placed < chunk) pthread_cond_wait(&table->changed, &table->lock);
  bool stopped = table->stopped;
  uint64_t place = table->size;
  table->size += length;
  table->placed += ends_chunk;
  pthread_cond_broadcast(&table->changed);
  pthread_mutex_unlock(&table->lock);
  return !stopped && draft_write_at(&table->draft, place, writer->buffer, length, error);
}

static void count_written(Table *table) {
  pthread_mutex_lock(&table->lock);
  table->written++;
  pthread_cond_broadcast(&table->changed);
  pthread_mutex_unlock(&table->lock);
}

static char *write_cell(char *out, const Cell *cell) {
  memcpy(out, cell->text, sizeof cell->text);
  return out + cell->length;
}

static const Cell *cell_of(RecentCells *recent, const double *value) {
  uint64_t bits = 0;
  memcpy(&bits, value, sizeof bits);
  if (recent->bits[recent->latest] != bits) recent->latest = !recent->latest;
  Cell *cell = &recent->cells[recent->latest];
  if (recent->bits[recent->latest] != bits || !cell->length) {
    recent->bits[recent->latest] = bits;
    cell->length = (size_t)(decimal_write_cells(cell->text, value, 1) - cell->text);
  }
  return cell;
}

static char *write_whole_number(char *out, uint64_t number) {
  char *end = out + 1;
  for (uint64_t power = 10; power <= number; power *= 10) end++;
  for (char *at = end; at > out; number /= 10) *--at = (char)('0' + number % 10);
  return end;
}

static bool write_instance(RowWriter *writer, uint64_t chunk, size_t row, Error *error) {
  const Table *table = writer->table;
  const Manifest *manifest = table->layout->manifest;
  const Problem *problem = &manifest->problem;
  Rows rows = rows_after(manifest, writer->rows, row);
  char *end = write_whole_number(writer->prefix, chunk * manifest->chunk_length + row);
  for (size_t i = 0; i < problem->varied_count; i++)
    end = write_cell(end, cell_of(&writer->recent[i], &rows.values[i]));
  size_t length = (size_t)(end - writer->prefix);
  for (size_t time = 0; time < problem->time_count; time++) {
    uint8_t status = rows.status[time];
    char *out = (char *)memcpy(writer->end, writer->prefix, length) + length;
    out = write_cell(out, &table->times[time]);
    out = write_cell(out, &table->statuses[status < STATUS_COUNT ? status : STATUS_COUNT]);
    out = decimal_write_cells(out, rows.outputs + time * problem->output_count,
                              problem->output_count);
    *out++ = '\n';
    writer->end = out;
    if ((size_t)(out - writer->buffer) > table->buffer_bytes && !flush(writer, chunk, false, error))
      return false;
  }
  return true;
}

static bool write_chunk(RowWriter *writer, uint64_t chunk, Error *error) {
  const Manifest *manifest = writer->table->layout->manifest;
  size_t count = manifest_instances_in(manifest, chunk, chunk + 1);
  if (!may_go_on(error)) return false;
  bool ok = chunks_read_range(&writer->chunks, chunk * manifest->chunk_length, count, writer->rows,
                              error);
  for (size_t row = 0; ok && row < count; row++) ok = write_instance(writer, chunk, row, error);
  return ok && flush(writer, chunk, true, error);
}

static size_t cells_in_row(const Problem *problem) {
  return problem->varied_count + problem->output_count + 4;
}

static bool write_chunks(void *data, Error *error) {
  Table *table = data;
  const Manifest *manifest = table->layout->manifest;
  size_t cells = cells_in_row(&manifest->problem);
  uint64_t chunk = 0;
  if (!take_chunk(table, &chunk)) return true;
  RowWriter writer = {.table = table,
                      .chunks = {.layout = table->layout},
                      .rows = rows_allocate(manifest, manifest->chunk_length, false),
                      .buffer = allocate(table->buffer_bytes + cells * DECIMAL_ROOM, 1),
                      .prefix = allocate(cells, DECIMAL_ROOM),
                      .recent = allocate(manifest->problem.varied_count, sizeof(RecentCells))};
  writer.end = writer.buffer;
  bool ok = true;
  do {
    ok = write_chunk(&writer, chunk, error);
    if (ok) count_written(table);
  } while (ok && take_chunk(table, &chunk));
  chunks_close(&writer.chunks);
  rows_free(&writer.rows);
  release(writer.buffer);
  release(writer.prefix);
  release(writer.recent);
  return ok;
}

static bool work(void *table, Error *error) {
  if (!attempt(write_chunks, table, error)) stop(table, error);
  return true;
}

static bool write_header(Table *table, Error *error) {
  const Problem *problem = &table->layout->manifest->problem;
  Text header = {0};
  text_append(&header, "instance");
  for (size_t i = 0; i < problem->varied_count; i++) {
    text_append(&header, ",");
    csv_text(&header, problem->parameters[problem->varied[i]].name);
  }
  text_append(&header, ",time,status");
  for (size_t i = 0; i < problem->output_count; i++) {
    text_append(&header, ",");
    csv_text(&header, problem->outputs[i].name);
  }
  text_append(&header, "\n");
  bool ok = draft_append(&table->draft, header.data, header.length, error);
  table->size = header.length;
  text_free(&header);
  return ok;
}

static void prepare_cells(Table *table) {
  const Problem *problem = &table->layout->manifest->problem;
  table->times = allocate(problem->time_count, sizeof *table->times);
  for (size_t i = 0; i < problem->time_count; i++) {
    Cell *cell = &table->times[i];
    cell->length = (size_t)(decimal_write_cells(cell->text, &problem->times[i], 1) - cell->text);
  }
  for (size_t i = 0; i <= STATUS_COUNT; i++) {
    Cell *cell = &table->statuses[i];
    cell->text[0] = ',';
    cell->length = (size_t)(stpcpy(cell->text + 1, status_name((Status)i)) - cell->text);
  }
}

static bool start_threads(Table *table, Error *error) {
  const Manifest *manifest = table->layout->manifest;
  const Problem *problem = &manifest->problem;
  double rows = (double)manifest->chunk_length * (double)problem->time_count;
  double bytes = fmin(rows * (double)cells_in_row(problem) * LONGEST_CELL, MOST_BUFFER_BYTES);
  double numbers = (double)(manifest->chunk_length * problem->varied_count) +
                   rows * (double)problem->output_count;
  double each = bytes + 2 * numbers * sizeof(double); /* as files, and as rows */
  size_t cores = os_core_count();
  double most =
      fmin(fmin(ALL_THREADS_BYTES / each, MOST_THREADS), cores ? (double)cores : USUAL_THREADS);
  size_t wanted = (size_t)fmax(1, fmin(most, (double)manifest_chunk_count(manifest)));
  table->buffer_bytes = (size_t)bytes;
  table->threads = allocate(wanted, sizeof *table->threads);
  while (table->thread_count < wanted &&
         thread_start(&table->threads[table->thread_count], work, table, error))
    table->thread_count++;
  return table->thread_count > 0;
}

static void abandon(void *table) { table_abandon(table); }

Table *table_start(const Layout *layout, const char *path, Error *error) {
  Table *table = allocate(1, sizeof *table);
  table->layout = layout;
  table->draft.descriptor = -1;
  pthread_mutex_init(&table->lock, NULL);
  pthread_cond_init(&table->changed, NULL);
  IF_OUT_OF_MEMORY(abandon, table);
  prepare_cells(table);
  if (draft_open(&table->draft, path, error) && write_header(table, error) &&
      start_threads(table, error))
    return table;
  table_abandon(table);
  return NULL;
}

bool table_advance(Table *table, uint64_t end, Error *error) {
  pthread_mutex_lock(&table->lock);
  if (end > table->stored) {
    table->stored = end;
    pthread_cond_broadcast(&table->changed);
  }
  bool ok = !table->stopped;
  if (!ok) *error = table->error;
  pthread_mutex_unlock(&table->lock);
  return ok;
}

/* Waits a while, shows the progress, and returns whether rows are still to come. */
static bool is_writing(Table *table) {
  const double pause = 0.1;
  const Manifest *manifest = table->layout->manifest;
  uint64_t count = manifest_chunk_count(manifest);
  pthread_mutex_lock(&table->lock);
  if (!table->stopped && table->written < count) os_wait(&table->changed, &table->lock, pause);
  uint64_t written = table->written;
  bool stopped = table->stopped;
  pthread_mutex_unlock(&table->lock);
  if (stopped || written == count) return false;
  report_progress((Progress){"writing the table", written * manifest->chunk_length,
                             manifest->instances, .seconds_left = NAN, .only_if_long = true});
  return true;
}

bool table_finish(Table *table, Error *error) {
  table_advance(table, manifest_chunk_count(table->layout->manifest), error);
  while (is_writing(table)) continue;
  for (size_t i = 0; i < table->thread_count; i++) thread_join(&table->threads[i], NULL);
  if (table->stopped) *error = table->error;
  bool ok = draft_close(&table->draft, !table->stopped, error);
  pthread_cond_destroy(&table->changed);
  pthread_mutex_destroy(&table->lock);
  release(table->threads);
  release(table->times);
  release(table);
  return ok;
}

void table_abandon(Table *table) {
  if (!table) return;
  Error ignored = {0};
  stop(table, &ignored);
  table_finish(table, &ignored);
}
