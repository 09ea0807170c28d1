/* Aggregation on a uniform grid: target = the births less the deaths of the numbers x.
 *
 * A row is the ROW_LENGTH cells along the last axis, of which the first JOINING can collide. For
 * each row, `lists` names the rows that meet in it and those that it meets, in groups that share
 * one block of the kernel's table. A group's products are summed first, as in a matrix product,
 * and the kernel is applied once to the sum. Each unordered pair of rows is taken once.
 *
 * A row's entry in `lists` says where its three lists start, and then what the offsets of two rows
 * that meet in it add up to. A list is a count of groups, then for each the offset of its block,
 * its size, and the offsets of its rows. The work goes by square tiles of pairs of cells. */
#if TEAM > 1
#define TILE 1
#elif SPAN == 1
#define TILE 3
#elif JOINING <= SPAN + 3 || SPAN == 2
#define TILE (2 * SPAN)
#else
#define TILE SPAN
#endif

/* A chunk is SPAN neighbouring cells. It may reach past a row's end, where it is discarded. */
#if SPAN == 1
#define CHUNK real
#define CHUNK_AT(pointer) ((real)(*(pointer)))
#else
#define CHUNK JOIN(SCALAR, SPAN)
#define CHUNK_AT(pointer) JOIN(vload, SPAN)(0, pointer)
#endif
#define CHUNKS (TILE / SPAN)

/* The tile's cells k and chunks c, leaving out pairs whose indices sum to `limit` or more. */
#define FOR_TILE(k, c)                                                                             \
  UNROLL for (int k = 0; k < TILE; k++)                                                            \
      UNROLL for (int c = 0; c < CHUNKS; c++) if (k + c * SPAN < limit)
#define FOR_CELLS(l) UNROLL for (int l = 0; l < SPAN; l++)
#define CELL(chunk, l) ((real *)&(chunk))[l]
#define OPERANDS __global const int *lists, const FIRST *kernels, const SECOND *x, TARGET *target

/* The births from all tiles whose two first cells sum to `start`. */
INLINE void JOIN(OPERATOR, _births)(OPERANDS, const int row, const int start, const int limit) {
#pragma OPENCL FP_CONTRACT ON
  const int both = lists[4 * row + 3];
  CHUNK totals[TILE][CHUNKS], products[TILE][CHUNKS];
  FOR_TILE(k, c) totals[k][c] = ZERO;
  for (int unlike = 0; unlike < 2; unlike++) {
    /* Within one row, each pair of cells comes twice. */
    FOR_TILE(k, c) totals[k][c] *= NUMBER(0.5);
    __global const int *group = lists + lists[4 * row + unlike];
    for (int left = *group++; left > 0; left--, group += 2 + group[1])
      for (int first = 0; first <= start; first += TILE) {
        FOR_TILE(k, c) products[k][c] = ZERO;
        NO_UNROLL for (int i = 0; i < group[1]; i++) {
          const SECOND *a = x + group[2 + i] + first, *b = x + both - group[2 + i] + start - first;
          FOR_TILE(k, c) products[k][c] += a[k] * CHUNK_AT(b + c * SPAN);
        }
        const FIRST *block = kernels + group[0] + first * KINDS + start - first;
        FOR_TILE(k, c) totals[k][c] += products[k][c] * CHUNK_AT(block + k * KINDS + c * SPAN);
      }
  }
  real born[2 * TILE];
  UNROLL for (int k = 0; k < 2 * TILE; k++) born[k] = ZERO;
  FOR_TILE(k, c) FOR_CELLS(l) born[k + c * SPAN + l] += CELL(totals[k][c], l);
  UNROLL for (int k = 0; k < 2 * TILE - 1; k++) {
    if (k < limit && start + k < JOINING)
      target[(row + 1) * ROW_LENGTH - JOINING + start + k] += born[k];
  }
}

/* The deaths of the cells from `own` on, by their partners' cells from `other` on. */
INLINE void JOIN(OPERATOR, _deaths)(OPERANDS, const int row, const int own, const int other,
                                    const int limit) {
#pragma OPENCL FP_CONTRACT ON
  CHUNK totals[TILE][CHUNKS], partners[CHUNKS];
  FOR_TILE(k, c) totals[k][c] = ZERO;
  __global const int *group = lists + lists[4 * row + 2];
  for (int left = *group++; left > 0; left--, group += 2 + group[1]) {
    FOR_TILE(k, c) partners[c] = ZERO;
    NO_UNROLL for (int i = 0; i < group[1]; i++) {
      FOR_TILE(k, c) if (k == 0) partners[c] += CHUNK_AT(x + group[2 + i] + other + c * SPAN);
    }
    const FIRST *block = kernels + group[0] + own * KINDS + other;
    FOR_TILE(k, c) totals[k][c] += partners[c] * CHUNK_AT(block + k * KINDS + c * SPAN);
  }
  const int room = limit < 2 * TILE ? limit : JOINING - own - other;
  FOR_TILE(k, c) {
    real share = ZERO;
    FOR_CELLS(l) share += k + c * SPAN + l < room ? CELL(totals[k][c], l) : ZERO;
    target[row * ROW_LENGTH + own + k] -= share * x[row * ROW_LENGTH + own + k];
  }
}

INLINE void JOIN(OPERATOR, _diagonal)(OPERANDS, const int row, const int start, const int limit) {
  JOIN(OPERATOR, _births)(lists, kernels, x, target, row, start, limit);
  for (int own = 0; own <= start; own += TILE)
    JOIN(OPERATOR, _deaths)(lists, kernels, x, target, row, own, start - own, limit);
}

/* Any number of members may share the rows. Compartments call one copy. */
static __attribute__((noinline)) void OPERATOR(const int member, const int members, OPERANDS) {
#if TEAM > 1
  for (int cell = member; cell < ROW_COUNT * ROW_LENGTH; cell += members) {
    const int row = cell / ROW_LENGTH, k = cell % ROW_LENGTH, start = k - (ROW_LENGTH - JOINING);
    target[cell] = ZERO;
    if (start >= 0) JOIN(OPERATOR, _births)(lists, kernels, x, target, row, start, 1);
    for (int other = 0; other < JOINING - k; other++)
      JOIN(OPERATOR, _deaths)(lists, kernels, x, target, row, k, other, 1);
  }
#else
  enum { LAST = (JOINING - 1) / TILE * TILE };
  for (int row = member; row < ROW_COUNT; row += members) {
    for (int k = 0; k < ROW_LENGTH; k++) target[row * ROW_LENGTH + k] = ZERO;
    NO_UNROLL for (int start = 0; start < LAST; start += TILE) {
      JOIN(OPERATOR, _diagonal)(lists, kernels, x, target, row, start, 2 * TILE);
    }
    JOIN(OPERATOR, _diagonal)(lists, kernels, x, target, row, LAST, JOINING - LAST);
  }
#endif
}

#undef TILE
#undef CHUNK
#undef CHUNK_AT
#undef CHUNKS
#undef FOR_TILE
#undef FOR_CELLS
#undef CELL
#undef OPERANDS
#undef ROW_COUNT
#undef ROW_LENGTH
#undef JOINING
#undef KINDS
