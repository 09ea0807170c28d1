/* The sums of convolution.cl for a team: target = the births less the deaths of the numbers x.
 *
 * Rows differ widely in their work, so it is cut into tasks, each for one group of rows and at most
 * twelve cells of the target. The host deals them out in rounds, with like tasks side by side. In a
 * round each member sums one task in registers, and then the team adds the results to the target.
 * The rows of x and of the kernel's blocks are padded, so that one load brings four cells.
 *
 * `plan` opens with where the rounds of each of SHARES teams start. A round is:
 *
 *     its number of fours of the target (0 ends the rounds), and of tasks
 *     the first field of all its tasks, then the second, and so on
 *     each four's first cell in the target; then the results that each sums */
#ifndef FOUR_AT
#define FOUR_AT(space, pointer) (*(const JOIN(space, 4) *)(pointer))
#define UNPACK(cells, four)                                                                        \
  do {                                                                                             \
    const real4 whole = (four);                                                                    \
    (cells)[0] = whole.x;                                                                          \
    (cells)[1] = whole.y;                                                                          \
    (cells)[2] = whole.z;                                                                          \
    (cells)[3] = whole.w;                                                                          \
  } while (0)
#define FOR_EACH(i, count) UNROLL for (int i = 0; i < (count); i++)
#define FOR_FOURS(i, count) UNROLL for (int i = 0; i < (count); i += 4)
/* A tile is the pairs of cells k0 + k and l0 + l with k < height, l < width and k + l < limit. */
#define FOR_TILE_FOURS(k, at)                                                                      \
  FOR_EACH (k, height)                                                                             \
    FOR_FOURS (at, width)                                                                          \
      if (k + at < limit)
#define FOR_TILE_CELLS(l) UNROLL for (int l = at; l < at + 4; l++) if (k + l < limit)

enum { LIKE_PAIRS, UNLIKE_PAIRS, PARTNERS };
enum { TASK_ROWS, TASK_COUNT, TASK_BLOCK, TASK_OWN, TASK_START, TASK_PLACES, TASK_SIZE };
enum { TASK_CELLS = 12, FIELD_BITS = 10, FIELD = (1 << FIELD_BITS) - 1 };

typedef struct {
  int kind, size;
  int rows;  /* where the plan lists their offsets in x */
  int block; /* of the kernel's table */
  int own;   /* the offset of the row that loses, or what the offsets of a pair add up to */
  int start; /* the first cell that loses, or the least sum of a pair's cells */
} ConvolutionTask;
#endif

#define TASK_OPERANDS                                                                              \
  const ConvolutionTask *task, __global const int *plan, const FIRST *kernels, const SECOND *x
#define ADD_BIRTHS(...) JOIN(OPERATOR, _births)(task, plan, kernels, x, __VA_ARGS__)
#define ADD_DEATHS(...) JOIN(OPERATOR, _deaths)(task, plan, kernels, x, __VA_ARGS__)

INLINE void JOIN(OPERATOR, _births)(TASK_OPERANDS, const int k0, const int l0, const int width,
                                    const int limit, real *sums) {
#pragma OPENCL FP_CONTRACT ON
  const int height = limit < 4 ? limit : 4;
  real products[4][TASK_CELLS];
  FOR_TILE_FOURS (k, at)
    FOR_TILE_CELLS (l) products[k][l] = -ZERO;
  NO_UNROLL for (int i = 0;;) {
    const int row = plan[task->rows + i];
    real a[4], b[TASK_CELLS];
    UNPACK(a, FOUR_AT(SECOND, x + row + k0));
    FOR_FOURS (at, width)
      if (at < limit) UNPACK(b + at, FOUR_AT(SECOND, x + (task->own - row + l0) + at));
    FOR_TILE_FOURS (k, at)
      FOR_TILE_CELLS (l) products[k][l] += a[k] * b[l];
    if (SINGLE_PAIRS || ++i == task->size) break;
  }
  const FIRST *block = kernels + task->block + (k0 * BLOCK_STRIDE + l0);
  FOR_TILE_FOURS (k, at) {
    real entries[4];
    UNPACK(entries, FOUR_AT(FIRST, block + (k * BLOCK_STRIDE + at)));
    FOR_TILE_CELLS (l) sums[k + l] += products[k][l] * entries[l - at];
  }
}

INLINE void JOIN(OPERATOR, _deaths)(TASK_OPERANDS, const int l0, const int width, const int limit,
                                    real *sums) {
#pragma OPENCL FP_CONTRACT ON
  const int height = limit < TASK_CELLS ? limit : TASK_CELLS;
  real partners[TASK_CELLS];
  FOR_FOURS (at, width) UNPACK(partners + at, FOUR_AT(SECOND, x + (plan[task->rows] + l0) + at));
  NO_UNROLL for (int i = 1; i < task->size; i++) {
    FOR_FOURS (at, width) {
      real more[4];
      UNPACK(more, FOUR_AT(SECOND, x + (plan[task->rows + i] + l0) + at));
      FOR_EACH (l, 4) partners[at + l] += more[l];
    }
  }
  const FIRST *block = kernels + task->block + (task->start * BLOCK_STRIDE + l0);
  FOR_TILE_FOURS (k, at) {
    real entries[4];
    UNPACK(entries, FOUR_AT(FIRST, block + (k * BLOCK_STRIDE + at)));
    FOR_TILE_CELLS (l) sums[k] += partners[l] * entries[l - at];
  }
}

/* The first birth is LEAD cells into a four of the target. */
INLINE void JOIN(OPERATOR, _born)(TASK_OPERANDS, real *sums) {
#if SINGLE_PAIRS
  FOR_FOURS (k0, JOINING) ADD_BIRTHS(k0, 0, JOINING, JOINING - k0, sums + LEAD + k0);
#elif WHOLE_ROWS
  FOR_FOURS (start, JOINING) {
    NO_UNROLL for (int l0 = 0; l0 <= start; l0 += 4) {
      ADD_BIRTHS(start - l0, l0, 4, JOINING - start, sums + LEAD + start);
    }
  }
#else
  NO_UNROLL for (int l0 = 0; l0 <= task->start; l0 += TILE_WIDTH) {
    ADD_BIRTHS(task->start - l0, l0, TILE_WIDTH, TASK_CELLS, sums + LEAD);
  }
#endif
  /* Within one row, each pair of cells comes twice. */
  FOR_EACH (k, SUM_COUNT) sums[k] *= task->kind == LIKE_PAIRS ? REAL(0.5) : ONE;
}

INLINE void JOIN(OPERATOR, _lost)(TASK_OPERANDS, real *sums) {
  const int room = JOINING - task->start;
#if WHOLE_ROWS
  ADD_DEATHS(0, JOINING, JOINING, sums);
#else
  NO_UNROLL for (int l0 = 0; room - l0 >= TASK_CELLS + 4; l0 += 4) {
    ADD_DEATHS(l0, 4, TASK_CELLS + 4, sums);
  }
  UNROLL for (int limit = TASK_CELLS + JOINING % 4; limit > 0; limit -= 4) {
    if (limit <= room) ADD_DEATHS(room - limit, 4, limit, sums);
  }
#endif
  FOR_FOURS (at, SUM_COUNT) {
    if (at >= room) continue;
    real numbers[4];
    UNPACK(numbers, FOUR_AT(SECOND, x + (task->own + task->start) + at));
    FOR_EACH (l, 4) sums[at + l] *= -numbers[l];
  }
}

/* Each four of the sums has a place among the results, unless it lies beyond the row. */
static inline void JOIN(OPERATOR, _task)(__global const int *plan, const int first, const int tasks,
                                         const FIRST *kernels, const SECOND *x,
                                         PARTIAL_SUM *results) {
  ConvolutionTask task;
  task.kind = plan[first + TASK_COUNT * tasks] & 3;
  task.size = plan[first + TASK_COUNT * tasks] >> 2;
  task.rows = plan[first + TASK_ROWS * tasks];
  task.block = plan[first + TASK_BLOCK * tasks];
  task.own = plan[first + TASK_OWN * tasks];
  task.start = WHOLE_ROWS ? 0 : plan[first + TASK_START * tasks];
  real sums[TASK_CELLS];
  FOR_EACH (k, SUM_COUNT) sums[k] = ZERO;
  if (task.kind == PARTNERS)
    JOIN(OPERATOR, _lost)(&task, plan, kernels, x, sums);
  else
    JOIN(OPERATOR, _born)(&task, plan, kernels, x, sums);
  const int places = plan[first + TASK_PLACES * tasks];
  FOR_FOURS (k, SUM_COUNT) {
    const int place = places >> k / 4 * FIELD_BITS & FIELD;
    const real4 four = (real4)(sums[k], sums[k + 1], sums[k + 2], sums[k + 3]);
    if (place != FIELD) *(JOIN(PARTIAL_SUM, 4) *)(results + 4 * place) = four;
  }
}

/* `sources` holds the first result, their number, whether the row goes on after this four, and
 * whether an earlier round has written to it. A row's last four has LAST_CELLS. */
static inline void JOIN(OPERATOR, _add)(const PARTIAL_SUM *results, const int sources,
                                        TARGET *target) {
  const bool goes_on = sources >> 2 * FIELD_BITS & 1, is_written = sources >> 2 * FIELD_BITS & 2;
  real totals[4];
  FOR_EACH (l, 4) totals[l] = ZERO;
  if (is_written) {
    FOR_EACH (l, 4) totals[l] = target[l < LAST_CELLS || goes_on ? l : 0];
  }
  results += 4 * (sources & FIELD);
  const PARTIAL_SUM *end = results + 4 * (sources >> FIELD_BITS & FIELD);
  NO_UNROLL for (; results < end; results += 4) {
    real more[4];
    UNPACK(more, FOUR_AT(PARTIAL_SUM, results));
    FOR_EACH (l, 4) totals[l] += more[l];
  }
  FOR_EACH (l, LAST_CELLS) target[l] = totals[l];
  if (!goes_on) return;
  UNROLL for (int l = LAST_CELLS; l < 4; l++) target[l] = totals[l];
}

/* The workers are the members of one team, or of all SHARES. */
INLINE void OPERATOR(const int worker, const int workers, PARTIAL_SUM *results,
                     __global const int *plan, const FIRST *kernels, const SECOND *x,
                     TARGET *target) {
  const int team = SHARES > 1 ? worker / TEAM : 0, member = worker - team * TEAM;
  results += team * TEAM * TASK_CELLS;
  NO_UNROLL for (int share = team; share < SHARES; share += workers / TEAM) {
    NO_UNROLL for (int at = plan[share]; plan[at];) {
      const int fours = plan[at], tasks = plan[at + 1];
      if (member < tasks) JOIN(OPERATOR, _task)(plan, at + 2 + member, tasks, kernels, x, results);
      PARTIAL_SYNC();
      at += 2 + TASK_SIZE * tasks;
      NO_UNROLL for (int i = at + member; i < at + fours; i += TEAM) {
        JOIN(OPERATOR, _add)(results, plan[i + fours], target + plan[i]);
      }
      at += 2 * fours;
      SYNC();
    }
  }
}

/* Another grid's copy may follow. */
#undef JOINING
#undef LEAD
#undef LAST_CELLS
#undef SINGLE_PAIRS
#undef SUM_COUNT
#undef WHOLE_ROWS
#undef TILE_WIDTH
#undef BLOCK_STRIDE
#undef SHARES
