/* The pass over all pairs of classes in aggregation. For each class i:
 *
 *     target[i]         = x[i] * the sum of matrix[i][j] * x[j] over j <= i
 *     target[count + i] = x[i] * the same sum over j > i
 *
 * The matrix is stored in full panels of PANEL_HEIGHT rows, column by column. */
INLINE void OPERATOR(const int member, const int count, const FIRST *matrix, const SECOND *x,
                     TARGET *target) {
#pragma OPENCL FP_CONTRACT ON
  FOR_SHARE (strip, (count + ROWS_AT_ONCE - 1) / ROWS_AT_ONCE) {
    const int row = strip * ROWS_AT_ONCE;
    const FIRST *entries = matrix + row / PANEL_HEIGHT * PANEL_HEIGHT * count + row % PANEL_HEIGHT;
    real below[ROWS_AT_ONCE], above[ROWS_AT_ONCE];
    UNROLL for (int r = 0; r < ROWS_AT_ONCE; r++) below[r] = above[r] = ZERO;
#if ROWS_AT_ONCE == 1
    /* One loop for the whole team, so that its reads stay coalesced. */
    for (int j = 0; j < count; j++) {
      const real term = entries[j * PANEL_HEIGHT] * x[j];
      below[0] += j <= row ? term : ZERO;
      above[0] += j <= row ? ZERO : term;
    }
#else
    for (int j = 0; j < row; j++) {
      UNROLL for (int r = 0; r < ROWS_AT_ONCE; r++) below[r] +=
          entries[j * PANEL_HEIGHT + r] * x[j];
    }
    UNROLL for (int k = 0; k < ROWS_AT_ONCE; k++) {
      const int j = row + k;
      if (count % ROWS_AT_ONCE && j >= count) break;
      UNROLL for (int r = 0; r < ROWS_AT_ONCE; r++) {
        if (k <= r)
          below[r] += entries[j * PANEL_HEIGHT + r] * x[j];
        else
          above[r] += entries[j * PANEL_HEIGHT + r] * x[j];
      }
    }
    for (int j = row + ROWS_AT_ONCE; j < count; j++) {
      UNROLL for (int r = 0; r < ROWS_AT_ONCE; r++) above[r] +=
          entries[j * PANEL_HEIGHT + r] * x[j];
    }
#endif
    UNROLL for (int r = 0; r < ROWS_AT_ONCE; r++) {
      if (count % ROWS_AT_ONCE && row + r >= count) break;
      target[row + r] = below[r] * x[row + r];
      target[count + row + r] = above[r] * x[row + r];
    }
  }
}
