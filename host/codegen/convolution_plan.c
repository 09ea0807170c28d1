#include "codegen/convolution_plan.h"

#include "codegen/row_lists.h"

#include <stdlib.h>
#include <string.h>

/* These three are the kernel's too. A field can number the results of up to 341 members. */
enum { TASK_ROWS, TASK_COUNT, TASK_BLOCK, TASK_OWN, TASK_START, TASK_PLACES, TASK_SIZE };
enum { TASK_CELLS = 12, TASK_FOURS = TASK_CELLS / 4 };
enum { FIELD_BITS = 10, FIELD = (1 << FIELD_BITS) - 1 };
enum {
  SHORTEST_CUT = 3,  /* rows in a piece of a group; fewer would not pay for applying the kernel */
  SORTED_ROUNDS = 8, /* more at once would scatter a round's results over the whole target */
  ALIGNED_TABLE = 32,
};

typedef struct {
  int32_t row, start;
  int32_t kind, turns, size; /* tasks that agree in these run in step */
  int32_t block;             /* in the padded table */
  int32_t listed;            /* where its rows are in the lists */
} ConvolutionTask;

/* Four cells of the target, and the results of a round that belong in them. */
typedef struct {
  int32_t number, first, count;
} TargetFour;

typedef struct {
  const Convolution *shape;
  const int32_t *lists;
  size_t team;
  int32_t length, joining, row_fours;
  int32_t lead;       /* cells from the start of a four to a task's first birth */
  int32_t sum_count;  /* the cells of a task, in whole fours */
  int32_t tile_width; /* of births */
  bool whole_rows;    /* one task covers a row */
  bool single_pairs;  /* and its births come from one pair of rows */
  int32_t stride, block_stride;
  int32_t *column_of; /* [kind] where the padded table has the rows that start with it */
  int32_t longest;    /* piece of a group */
  int32_t *items;
  size_t count;
  ConvolutionTask *tasks; /* that wait for a round */
  size_t task_count;
  int32_t *rounds; /* of the present team */
  size_t round_size;
  int32_t *copies; /* for each place in the lists, where it is among the items, or 0 */
  bool *written;   /* [four] */
} ConvolutionPlanner;

static int32_t padded(int32_t count, int32_t multiple) {
  return (count + multiple - 1) / multiple * multiple;
}

/* Every row's kinds must start at a multiple of four, so kinds that rows share are stored once for
 * each remainder. Returns the kind in each column. */
static int32_t *align_columns(ConvolutionPlanner *planner) {
  const Convolution *shape = planner->shape;
  bool *starts = allocate(shape->kinds, sizeof *starts);
  for (size_t row = 0; row < convolution_rows(shape); row++) starts[shape->first_kind[row]] = true;
  int32_t *kinds = NULL;
  size_t count = 0;
  for (int32_t remainder = 0; remainder < 4; remainder++)
    for (int32_t kind = remainder, end = 0; kind < (int32_t)shape->kinds; kind += 4) {
      if (!starts[kind]) continue;
      if (end < kind) end = kind;
      planner->column_of[kind] = (int32_t)count - (end - kind);
      for (; end < kind + planner->stride; end++) APPEND(kinds, count, end);
    }
  planner->block_stride = (int32_t)count;
  release(starts);
  return kinds;
}

static void pad_operands(ConvolutionPlanner *planner, ConvolutionPlan *plan, Arena *arena) {
  size_t kinds = planner->shape->kinds, stride = (size_t)planner->stride;
  int32_t *kind_in = align_columns(planner);
  size_t columns = (size_t)planner->block_stride;
  /* The last tile of births may reach three rows too far. */
  plan->layout.stored = round_up((kinds + 3) * columns, ALIGNED_TABLE);
  int32_t *entries = arena_allocate(arena, plan->layout.stored, sizeof *entries);
  for (size_t i = 0; i < plan->layout.stored; i++) {
    size_t first = i / columns, second = (size_t)kind_in[i % columns];
    entries[i] = first < kinds && second < kinds ? (int32_t)(first * kinds + second) : -1;
  }
  release(kind_in);
  plan->layout.columns = convolution_rows(planner->shape) * stride;
  int32_t *cells = arena_allocate(arena, plan->layout.columns, sizeof *cells);
  for (int32_t i = 0; i < (int32_t)plan->layout.columns; i++) {
    int32_t cell = i % planner->stride;
    cells[i] = cell < planner->joining ? i / planner->stride * planner->length + cell : -1;
  }
  plan->entries = entries;
  plan->cells = cells;
}

static int32_t task_spacing(const ConvolutionPlanner *planner, int32_t kind) {
  return planner->whole_rows || kind == PARTNERS ? TASK_CELLS : 4;
}

static void add_tasks(ConvolutionPlanner *planner, ConvolutionTask task) {
  for (; task.start < planner->joining; task.start += task_spacing(planner, task.kind)) {
    task.turns =
        task.kind == PARTNERS ? planner->joining - task.start : task.start / planner->tile_width;
    APPEND(planner->tasks, planner->task_count, task);
  }
}

static void add_row(ConvolutionPlanner *planner, int32_t row) {
  int32_t kinds = (int32_t)planner->shape->kinds;
  for (int32_t kind = 0; kind <= PARTNERS; kind++) {
    const int32_t *list = planner->lists + planner->lists[ROW_ENTRY * row + kind];
    for (const int32_t *group = list + 1; group <= list + *list; group += 2 + group[1]) {
      int32_t size = group[1], pieces = padded(size, planner->longest) / planner->longest;
      if (planner->single_pairs && kind != PARTNERS) pieces = size;
      int32_t block =
          group[0] / kinds * planner->block_stride + planner->column_of[group[0] % kinds];
      int32_t listed = (int32_t)(group + 2 - planner->lists);
      for (int32_t done = 0; pieces; pieces--) {
        int32_t piece = (size - done) / pieces;
        add_tasks(planner, (ConvolutionTask){row, 0, kind, 0, piece, block, listed + done});
        done += piece;
      }
    }
  }
}

/* Neighbours with the same block read the same lines of the table. */
static int by_course(const void *first, const void *second) {
  const ConvolutionTask *a = first, *b = second;
  const int32_t gaps[] = {(b->kind == PARTNERS) - (a->kind == PARTNERS), b->turns - a->turns,
                          b->size - a->size, a->block - b->block, a->listed - b->listed};
  for (size_t i = 0; i < COUNT_OF(gaps); i++)
    if (gaps[i]) return gaps[i];
  return a->start - b->start;
}

static int by_number(const void *first, const void *second) {
  const TargetFour *a = first, *b = second;
  return a->number != b->number ? a->number - b->number : a->first - b->first;
}

static int by_most_results(const void *first, const void *second) {
  const TargetFour *a = first, *b = second;
  return a->count != b->count ? b->count - a->count : a->number - b->number;
}

static void add_to_round(ConvolutionPlanner *planner, int32_t item) {
  APPEND(planner->rounds, planner->round_size, item);
}

/* Gives the results for each four neighbouring places. Returns the number of fours. */
static size_t place_results(const ConvolutionPlanner *planner, const ConvolutionTask *tasks,
                            size_t count, int32_t *places, TargetFour *fours) {
  size_t results = 0, distinct = 0;
  for (size_t i = 0; i < count; i++) {
    int32_t shift = tasks[i].kind == PARTNERS ? 0 : planner->length - planner->joining;
    for (int32_t k = 0, four = (tasks[i].start + shift) / 4; k < TASK_FOURS; k++, four++) {
      if (four >= planner->row_fours || 4 * k >= planner->sum_count)
        places[i] |= FIELD << k * FIELD_BITS;
      else
        fours[results++] =
            (TargetFour){tasks[i].row * planner->row_fours + four, (int32_t)i * TASK_FOURS + k, 0};
    }
  }
  qsort(fours, results, sizeof *fours, by_number);
  for (int32_t place = 0; place < (int32_t)results; place++) {
    TargetFour result = fours[place];
    places[result.first / TASK_FOURS] |= place << result.first % TASK_FOURS * FIELD_BITS;
    if (!distinct || fours[distinct - 1].number != result.number)
      fours[distinct++] = (TargetFour){result.number, place, 0};
    fours[distinct - 1].count++;
  }
  return distinct;
}

static int32_t first_cell(const ConvolutionPlanner *planner, int32_t four) {
  return four / planner->row_fours * planner->length + four % planner->row_fours * 4;
}

/* Rows are copied when first needed, so that neighbouring members' lists are neighbours too. */
static int32_t rows_of(ConvolutionPlanner *planner, const ConvolutionTask *task) {
  int32_t *copy = &planner->copies[task->listed];
  if (*copy) return *copy;
  *copy = (int32_t)planner->count;
  for (int32_t i = task->listed; i < task->listed + task->size; i++)
    APPEND(planner->items, planner->count, planner->lists[i] / planner->length * planner->stride);
  return *copy;
}

static void add_task_fields(ConvolutionPlanner *planner, const ConvolutionTask *tasks,
                            const int32_t *places, size_t count) {
  size_t first = planner->round_size;
  for (size_t i = 0; i < TASK_SIZE * count; i++) add_to_round(planner, 0);
  for (size_t i = 0; i < count; i++) {
    const ConvolutionTask *task = &tasks[i];
    int32_t pair_sum = planner->lists[ROW_ENTRY * task->row + PAIR_SUM] / planner->length;
    const int32_t fields[] = {[TASK_ROWS] = rows_of(planner, task),
                              [TASK_COUNT] = task->size << 2 | task->kind,
                              [TASK_BLOCK] = task->block,
                              [TASK_OWN] =
                                  (task->kind == PARTNERS ? task->row : pair_sum) * planner->stride,
                              [TASK_START] = task->start,
                              [TASK_PLACES] = places[i]};
    for (size_t k = 0; k < TASK_SIZE; k++) planner->rounds[first + k * count + i] = fields[k];
  }
}

static void add_round(ConvolutionPlanner *planner, const ConvolutionTask *tasks, size_t count,
                      const TargetFour *idle, size_t idle_count) {
  int32_t *places = allocate(count, sizeof *places);
  TargetFour *fours = allocate(TASK_FOURS * count + idle_count, sizeof *fours);
  size_t four_count = place_results(planner, tasks, count, places, fours);
  for (size_t i = 0; i < idle_count; i++) fours[four_count++] = idle[i];
  qsort(fours, four_count, sizeof *fours, by_most_results);
  add_to_round(planner, (int32_t)four_count);
  add_to_round(planner, (int32_t)count);
  add_task_fields(planner, tasks, places, count);
  for (size_t i = 0; i < four_count; i++)
    add_to_round(planner, first_cell(planner, fours[i].number));
  for (const TargetFour *four = fours; four < fours + four_count; four++) {
    bool goes_on = (four->number + 1) % planner->row_fours;
    int32_t flags = goes_on | planner->written[four->number] << 1;
    add_to_round(planner, four->first | four->count << FIELD_BITS | flags << 2 * FIELD_BITS);
    planner->written[four->number] = true;
  }
  release(fours);
  release(places);
}

/* The fours of a team's rows that get no result at all. They must be set to 0. */
static TargetFour *find_idle(const ConvolutionPlanner *planner, size_t share, size_t shares,
                             size_t *count) {
  TargetFour *idle = NULL;
  for (size_t row = share; row < convolution_rows(planner->shape); row += shares) {
    const int32_t *entry = planner->lists + ROW_ENTRY * row;
    int32_t dying =
        planner->lists[entry[PARTNERS]] ? padded(planner->joining, planner->sum_count) / 4 : 0;
    int32_t born =
        entry[PAIR_SUM] < 0 ? planner->row_fours : (planner->length - planner->joining) / 4;
    for (int32_t four = dying; four < born; four++)
      APPEND(idle, *count, (TargetFour){(int32_t)row * planner->row_fours + four, 0, 0});
  }
  return idle;
}

/* Births and deaths in one warp would take turns, so they part where that adds no round. */
static size_t round_size(const ConvolutionTask *tasks, size_t left, size_t team) {
  size_t most = left < team ? left : team, alike = 0;
  if (!left || !team) return 0;
  while (alike < most && (tasks[alike].kind == PARTNERS) == (tasks->kind == PARTNERS)) alike++;
  return round_up(left - alike, team) < round_up(left, team) ? alike : most;
}

/* Teams take the rows in turn, and so never write to the same cells. */
static void add_share(ConvolutionPlanner *planner, size_t share, size_t shares) {
  size_t rows = convolution_rows(planner->shape), team = planner->team, idle_count = 0;
  TargetFour *idle = find_idle(planner, share, shares, &idle_count);
  planner->round_size = 0;
  for (size_t row = share; row < rows; row += shares) {
    add_row(planner, (int32_t)row);
    bool is_last = row + shares >= rows;
    if (!is_last && planner->task_count < SORTED_ROUNDS * team) continue;
    ConvolutionTask *tasks = planner->tasks;
    size_t left = planner->task_count;
    if (left) qsort(tasks, left, sizeof *tasks, by_course);
    while (left >= team || (is_last && (left || idle_count))) {
      size_t count = round_size(tasks, left, team);
      add_round(planner, tasks, count, idle, idle_count);
      idle_count = 0;
      left -= count;
      if (left) tasks += count;
    }
    if (left) memmove(planner->tasks, tasks, left * sizeof *tasks);
    planner->task_count = left;
  }
  add_to_round(planner, 0);
  planner->items[share] = (int32_t)planner->count;
  for (size_t i = 0; i < planner->round_size; i++)
    APPEND(planner->items, planner->count, planner->rounds[i]);
  release(idle);
}

/* Groups are cut so that there are about two tasks for each member, where there would be fewer. */
static int32_t longest_piece(const ConvolutionPlanner *planner, size_t members) {
  double work = 0;
  for (int32_t row = 0; row < (int32_t)convolution_rows(planner->shape); row++)
    for (int32_t kind = 0; kind <= PARTNERS; kind++) {
      const int32_t *list = planner->lists + planner->lists[ROW_ENTRY * row + kind];
      int32_t spacing = task_spacing(planner, kind);
      int32_t tasks = padded(planner->joining, spacing) / spacing;
      for (const int32_t *group = list + 1; group <= list + *list; group += 2 + group[1])
        work += (double)group[1] * tasks;
    }
  double each = work / 2 / (double)members;
  return each < SHORTEST_CUT ? SHORTEST_CUT : each < INT16_MAX ? (int32_t)each : INT16_MAX;
}

static size_t share_count(const Target *target) { return target->spread ? target->spread : 1; }

static char *sizes_for_kernel(const ConvolutionPlanner *planner, size_t shares) {
  const struct {
    const char *name;
    int32_t value;
  } sizes[] = {{"JOINING", planner->joining},
               {"LAST_CELLS", (planner->length - 1) % 4 + 1},
               {"LEAD", planner->lead},
               {"SUM_COUNT", planner->sum_count},
               {"WHOLE_ROWS", planner->whole_rows},
               {"SINGLE_PAIRS", planner->single_pairs},
               {"TILE_WIDTH", planner->tile_width},
               {"BLOCK_STRIDE", planner->block_stride},
               {"SHARES", (int32_t)shares}};
  Text text = {0};
  for (size_t i = 0; i < COUNT_OF(sizes); i++)
    text_printf(&text, "#define %s %d\n", sizes[i].name, sizes[i].value);
  return text.data;
}

const ConvolutionPlan *convolution_plan(const Convolution *shape, const Target *target,
                                        Arena *arena) {
  Arena lists_arena = {0};
  const MatrixLayout *lists = convolution_layout(shape, &lists_arena);
  ConvolutionPlanner planner = {shape,
                                lists->structure,
                                target->team,
                                .length = (int32_t)shape->counts[2],
                                .joining = (int32_t)convolution_room(shape, 2, 0),
                                .lead = (int32_t)(shape->shifts[2] % 4)};
  planner.row_fours = padded(planner.length, 4) / 4;
  planner.whole_rows = planner.lead + planner.joining <= TASK_CELLS;
  planner.sum_count = planner.whole_rows ? padded(planner.lead + planner.joining, 4) : TASK_CELLS;
  /* A tile of 4 x 8 cells gives births in 11. */
  planner.tile_width = planner.whole_rows || planner.lead > 1 ? 4 : 8;
  planner.stride = padded(planner.joining, planner.tile_width);
  planner.column_of = allocate(shape->kinds, sizeof *planner.column_of);
  planner.written = allocate(convolution_rows(shape) * (size_t)planner.row_fours, sizeof(bool));
  planner.copies = allocate(lists->structure_size, sizeof *planner.copies);
  size_t shares = share_count(target);
  planner.longest = longest_piece(&planner, shares * target->team);
  /* Summing so few products first would save little, and take many registers. */
  planner.single_pairs = planner.whole_rows && planner.longest == SHORTEST_CUT;

  ConvolutionPlan *plan = arena_allocate(arena, 1, sizeof *plan);
  plan->layout = (MatrixLayout){LAYOUT_TEAM_CONVOLUTION, lists->rows, .flops = lists->flops};
  pad_operands(&planner, plan, arena);
  for (size_t share = 0; share < shares; share++) APPEND(planner.items, planner.count, 0);
  for (size_t share = 0; share < shares; share++) add_share(&planner, share, shares);
  plan->layout.structure = arena_adopt(arena, planner.items);
  plan->layout.structure_size = planner.count;
  plan->layout.defines = arena_adopt(arena, sizes_for_kernel(&planner, shares));
  release(planner.column_of);
  release(planner.written);
  release(planner.copies);
  release(planner.tasks);
  release(planner.rounds);
  arena_free(&lists_arena);
  return plan;
}

/* The numbers are volumes times a table. Padding those two saves storing their product twice. */
static Expr padded_numbers(Graph *graph, Expr numbers, const ConvolutionPlan *plan) {
  Node node = expr_node(graph, numbers);
  size_t length = plan->layout.columns;
  if (node.op != OP_MULTIPLY || !graph->nodes[node.arguments[0]].length ||
      !graph->nodes[node.arguments[1]].length)
    return expr_gather(graph, numbers, plan->cells, length);
  Expr first = expr_gather(graph, node.arguments[0], plan->cells, length);
  return expr_multiply(graph, first, expr_gather(graph, node.arguments[1], plan->cells, length));
}

Expr convolve_by_plan(Graph *graph, Node node, const ConvolutionPlan *plan) {
  node.arguments[0] = expr_gather(graph, node.arguments[0], plan->entries, plan->layout.stored);
  node.arguments[1] = padded_numbers(graph, node.arguments[1], plan);
  node.data = &plan->layout;
  return expr_make(graph, node);
}

void define_partial_sums(Generator *generator) {
  const Target *target = &generator->program->target;
  if (target->team == 1 || generator->system->convolved_pairs == 0) return;
  Space space = define_place(generator, "PARTIAL_SUMS", target->spread ? SPACE_KEPT : SPACE_FAST,
                             share_count(target) * target->team * TASK_CELLS)
                    .space;
  text_printf(&generator->defines, "#define PARTIAL_SUM %s\n#define PARTIAL_SYNC %s\n",
              space_type(space), space == SPACE_FAST ? "FAST_SYNC" : "SYNC");
}
