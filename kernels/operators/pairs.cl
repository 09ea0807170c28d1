/* The pass over all pairs of classes in aggregation. For each class i:
 *
 *     target[i]         = x[i] * (like[i] * x[i] + the sum of matrix[i][j] * x[j] over j < i)
 *     target[count + i] = x[i] * the same sum over all j
 *
 * This is for a team of one. The matrix is stored in full panels of PANEL_HEIGHT rows, column by
 * column; `like` follows. */
INLINE void OPERATOR(const int member, const int count, const FIRST *matrix, const SECOND *x,
                     TARGET *target) {
#pragma OPENCL FP_CONTRACT ON
  const FIRST *like = matrix + (count + PANEL_HEIGHT - 1) / PANEL_HEIGHT * PANEL_HEIGHT * count;
  FOR_SHARE (strip, (count + ROWS_AT_ONCE - 1) / ROWS_AT_ONCE) {
    const int row = strip * ROWS_AT_ONCE;
    const FIRST *entries = matrix + row / PANEL_HEIGHT * PANEL_HEIGHT * count + row % PANEL_HEIGHT;
    real sums[ROWS_AT_ONCE];
    UNROLL for (int r = 0; r < ROWS_AT_ONCE; r++) sums[r] = ZERO;
    int j = 0;
    ADD_COLUMNS(sums, entries, x, j, row);
    UNROLL for (int k = 0; k < ROWS_AT_ONCE; k++) {
      if (count % ROWS_AT_ONCE && j == count) break;
      target[j] = (sums[k] + like[j] * x[j]) * x[j];
      ADD_COLUMN(sums, entries, x, j);
    }
    ADD_COLUMNS(sums, entries, x, j, count);
    UNROLL for (int r = 0; r < count % 4; r++) if (j < count) ADD_COLUMN(sums, entries, x, j);
    UNROLL for (int r = 0; r < ROWS_AT_ONCE; r++) {
      if (count % ROWS_AT_ONCE && row + r >= count) break;
      target[count + row + r] = sums[r] * x[row + r];
    }
  }
}
