/* The sums of pairs.cl for a team, a row to each member and four entries to each load.
 *
 * Rows come in panels of PANEL_HEIGHT, stored four columns at a time. Left and right of a panel's
 * diagonal block, all its rows agree on what lies below the diagonal. Within the block, a row takes
 * its own column, the other of its two, the other two of its four, and so on to the other half.
 * Each of these runs lies wholly on one side, as a bit of the row's number tells, so the loops only
 * multiply and add. The panels are followed by `like`, and then by the last count % 4 columns. */
INLINE real JOIN(OPERATOR, _four)(const JOIN(FIRST, 4) * entries, const SECOND *x, real sum) {
#pragma OPENCL FP_CONTRACT ON
  const real4 four = *entries;
  sum += four.x * x[0];
  sum += four.y * x[1];
  sum += four.z * x[2];
  return sum + four.w * x[3];
}

INLINE void OPERATOR(const int member, const int count, const FIRST *matrix, const SECOND *x,
                     TARGET *target) {
#pragma OPENCL FP_CONTRACT ON
  const int padded = (count + PANEL_HEIGHT - 1) / PANEL_HEIGHT * PANEL_HEIGHT, fours = count / 4;
  const FIRST *like = matrix + padded * padded;
  NO_UNROLL FOR_SHARE (row, count) {
    const int start = count > PANEL_HEIGHT ? row & -PANEL_HEIGHT : 0;
    const JOIN(FIRST, 4) *entries =
        (const JOIN(FIRST, 4) *)(matrix + start * padded) + (row & (PANEL_HEIGHT - 1));
    real below = -ZERO;
    _Pragma("unroll 4") for (int at = 0; at < start / 4; at++, entries += PANEL_HEIGHT) below =
        JOIN(OPERATOR, _four)(entries, x + 4 * at, below);
    real sum = below;
    /* Where the block reaches past the last four, its entries are 0. */
#define WITHIN(column) (count == padded ? (column) : 4 * min((column) / 4, fours - 1))
    if (fours) {
      const SECOND *near = x + WITHIN(row & -4);
      const real4 own = *entries;
      const real other = own.y * near[(row & 3) ^ 1];
      const real others = own.z * near[(row & 2) ^ 2] + own.w * near[((row & 2) ^ 2) + 1];
      below += (real)(row & 1) * other;
      below += (real)(row >> 1 & 1) * others;
      sum += own.x * x[row] + other + others;
      real part = ZERO;
      UNROLL for (int at = 4; at < PANEL_HEIGHT; at += 4) {
        const int run = at < 8 ? 4 : at < 16 ? 8 : 16;
        part = JOIN(OPERATOR, _four)(entries + at / 4 * PANEL_HEIGHT,
                                     x + WITHIN(((row ^ run) & -run) + at - run), part);
        if (at + 4 < 2 * run) continue;
        below += (real)((uint)row / run & 1) * part;
        sum += part;
        part = ZERO;
      }
    }
#undef WITHIN
    entries += PANEL_HEIGHT / 4 * PANEL_HEIGHT;
    _Pragma("unroll 4") for (int at = (start + PANEL_HEIGHT) / 4; at < fours;
                             at++, entries += PANEL_HEIGHT) sum =
        JOIN(OPERATOR, _four)(entries, x + 4 * at, sum);
    UNROLL for (int j = 4 * fours; j < count; j++) {
      const real term = like[(1 + j % 4) * count + row] * x[j];
      below += (real)clamp(row - j, 0, 1) * term;
      sum += term;
    }
    target[row] = (below + like[row] * x[row]) * x[row];
    target[count + row] = sum * x[row];
  }
}
