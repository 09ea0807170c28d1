/* Aggregation on a uniform grid: target = the births less the deaths of the numbers x.
 *
 * A row is the ROW_LENGTH cells along the last axis, of which the first JOINING can collide. For
 * each row, `lists` names the rows that meet in it and those that it meets, in groups that share
 * one block of the kernel's table. A group's products are summed first, as in a matrix product,
 * and the kernel is applied once to the sum. Each unordered pair of rows is taken once.
 *
 * A row has four entries in `lists`: where its lists of like pairs, unlike pairs and partners
 * start, and what the offsets of a pair add up to (-1 without pairs). A list is its length, then
 * for each group the offset of its block, its size, and the offsets of its rows. */
#define SHIFT (ROW_LENGTH - JOINING)
#define OPERANDS __global const int *lists, const FIRST *kernels, const SECOND *x
#define FOR_GROUPS(group, list)                                                                    \
  for (__global const int *group = lists + (list) + 1, *last = group + group[-1]; group < last;    \
       group += 2 + group[1])
#define BIRTHS JOIN(OPERATOR, _births)
#define DEATHS JOIN(OPERATOR, _deaths)

/* A chunk is SPAN neighbouring cells. It may reach past a row's end, where it is discarded. */
#if SPAN == 1
#define CHUNK real
#define CHUNK_AT(pointer) ((real)(*(pointer)))
#else
#define CHUNK JOIN(SCALAR, SPAN)
#define CHUNK_AT(pointer) JOIN(vload, SPAN)(0, pointer)
#endif
#define CELL(chunks, l) ((real *)&(chunks))[l]
#define ROW_CHUNKS ((JOINING + SPAN - 1) / SPAN)

/* Products are summed in registers, by square tiles of pairs of cells. A row whose pairs take at
 * most 15 registers is one tile. */
#define SHORT_ROW (JOINING <= (SPAN == 4 ? 9 : SPAN + 3))
#define TILE (SPAN == 1 ? 3 : SPAN == 2 ? 4 : SHORT_ROW ? ROW_CHUNKS * SPAN : SPAN)
#define CHUNKS (TILE / SPAN)
#define LAST ((JOINING - 1) / TILE * TILE)
#define FOR_EACH(i, count) UNROLL for (int i = 0; i < (count); i++)
/* Straight code for short rows, so that their arrays stay in registers. */
#if JOINING <= 32
#define FOR_ALONG FOR_EACH
#else
#define FOR_ALONG(i, count) for (int i = 0; i < (count); i++)
#endif
/* The tile's cells k and chunks c, leaving out pairs whose indices sum to `limit` or more. */
#define FOR_TILE(k, c)                                                                             \
  FOR_EACH (k, TILE)                                                                               \
    FOR_EACH (c, CHUNKS)                                                                           \
      if (k + c * SPAN < limit)
#define ADD_TILES JOIN(OPERATOR, _add_tiles)
#define SLICE JOIN(OPERATOR, _slice)
#define FOLDED JOIN(OPERATOR, _folded)

/* The chunk's first `count` cells, moved up by `shift`; zeros elsewhere. */
INLINE CHUNK SLICE(CHUNK chunk, const int count, const int shift) {
  CHUNK moved = ZERO;
  FOR_EACH (l, SPAN)
    if (l < count && l + shift >= 0 && l + shift < SPAN) CELL(moved, l + shift) = CELL(chunk, l);
  return moved;
}

/* The sums of the two halves of a, interleaved with those of b. */
INLINE CHUNK FOLDED(CHUNK a, CHUNK b) {
  CHUNK halves[2] = {ZERO, ZERO};
  FOR_EACH (l, 2 * SPAN) CELL(halves[l / SPAN], l % SPAN) = l % 2 ? CELL(b, l / 2) : CELL(a, l / 2);
  return halves[0] + halves[1];
}

/* Adds a group's collisions in all tiles whose two first cells sum to `start`. */
INLINE void ADD_TILES(OPERANDS, __global const int *group, const int both, const int start,
                      const int limit, CHUNK totals[][CHUNKS]) {
#pragma OPENCL FP_CONTRACT ON
  NO_UNROLL for (int first = 0; first <= start; first += TILE) {
    CHUNK products[TILE][CHUNKS];
    FOR_TILE (k, c) products[k][c] = ZERO;
    NO_UNROLL for (__global const int *listed = group + 2;;) {
      const SECOND *a = x + first + *listed, *b = x + both + start - first - *listed;
      FOR_TILE (k, c) products[k][c] += a[k] * CHUNK_AT(b + c * SPAN);
      if (++listed == group + 2 + group[1]) break;
    }
    const FIRST *block = kernels + group[0] + first * KINDS + start - first;
    FOR_TILE (k, c) totals[start + k][c] += products[k][c] * CHUNK_AT(block + k * KINDS + c * SPAN);
  }
}

INLINE void BIRTHS(OPERANDS, __global const int *entry, CHUNK *born) {
  /* Cell l of totals[k][c] is born in cell k + c * SPAN + l. */
  CHUNK totals[JOINING][CHUNKS];
  FOR_ALONG (k, JOINING)
    FOR_EACH (c, CHUNKS) totals[k][c] = ZERO;
  FOR_EACH (unlike, 2) {
    /* Within one row, each pair of cells comes twice. */
    FOR_ALONG (k, JOINING)
      FOR_EACH (c, CHUNKS) totals[k][c] *= NUMBER(0.5);
    FOR_GROUPS (group, entry[unlike]) {
      NO_UNROLL for (int start = 0; start < LAST; start += TILE) {
        ADD_TILES(lists, kernels, x, group, entry[3], start, 2 * TILE, totals);
      }
      ADD_TILES(lists, kernels, x, group, entry[3], LAST, JOINING - LAST, totals);
    }
  }
  FOR_ALONG (at, ROW_CHUNKS)
    FOR_EACH (l, SPAN)
      FOR_EACH (c, CHUNKS) {
        const int k = at * SPAN + l;
        if (k + c * SPAN >= JOINING) continue;
        born[at + c] += SLICE(totals[k][c], SPAN, l);
        if (l && at + c + 1 < ROW_CHUNKS) born[at + c + 1] += SLICE(totals[k][c], SPAN, l - SPAN);
      }
}

/* The share per second that each cell loses. */
INLINE void DEATHS(OPERANDS, __global const int *entry, CHUNK *lost) {
#pragma OPENCL FP_CONTRACT ON
  CHUNK totals[ROW_CHUNKS * SPAN], partners[ROW_CHUNKS];
  FOR_ALONG (k, ROW_CHUNKS * SPAN) totals[k] = ZERO;
  FOR_GROUPS (group, entry[2]) {
    FOR_ALONG (c, ROW_CHUNKS) partners[c] = CHUNK_AT(x + group[2] + c * SPAN);
    NO_UNROLL for (int i = 3; i < 2 + group[1]; i++) {
      FOR_ALONG (c, ROW_CHUNKS) partners[c] += CHUNK_AT(x + group[i] + c * SPAN);
    }
    FOR_ALONG (k, JOINING)
      FOR_ALONG (c, ROW_CHUNKS) {
        const int room = JOINING - k - c * SPAN;
        if (room <= 0) break;
        const CHUNK fitting = room < SPAN ? SLICE(partners[c], room, 0) : partners[c];
        totals[k] += fitting * CHUNK_AT(kernels + group[0] + k * KINDS + c * SPAN);
      }
  }
  /* Each round halves the chunks, until a cell holds the sum of what was a chunk. */
  FOR_ALONG (c, ROW_CHUNKS) {
    CHUNK *sums = totals + c * SPAN;
    UNROLL for (int count = SPAN / 2; count > 0; count /= 2) {
      FOR_EACH (k, SPAN / 2)
        if (k < count) sums[k] = FOLDED(sums[k], sums[k + count]);
    }
    lost[c] = sums[0];
  }
}

/* Each member takes whole rows. Compartments call one copy. */
__attribute__((noinline)) static void OPERATOR(const int member, const int members, OPERANDS,
                                               TARGET *target) {
  for (int row = member; row < ROW_COUNT; row += members) {
    __global const int *entry = lists + 4 * row;
    CHUNK born[ROW_CHUNKS], lost[ROW_CHUNKS];
    FOR_ALONG (c, ROW_CHUNKS) born[c] = lost[c] = ZERO;
    if (entry[3] >= 0) BIRTHS(lists, kernels, x, entry, born);
    if (lists[entry[2]]) DEATHS(lists, kernels, x, entry, lost);
    FOR_ALONG (c, ROW_CHUNKS) lost[c] *= CHUNK_AT(x + row * ROW_LENGTH + c * SPAN);
    FOR_ALONG (k, ROW_LENGTH)
      target[row * ROW_LENGTH + k] =
          (k < SHIFT ? ZERO : CELL(born, k - SHIFT)) - (k < JOINING ? CELL(lost, k) : ZERO);
  }
}

/* Another grid's copy may follow. */
#undef ROW_COUNT
#undef ROW_LENGTH
#undef JOINING
#undef KINDS
#undef FOR_ALONG
