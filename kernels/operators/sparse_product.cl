/* target = matrix * source, for scattered entries.
 *
 * Rows come in slices of SLICE_HEIGHT, padded to the slice's longest row and interleaved. `slices`
 * holds where each slice starts and the last one ends; each entry's column follows. */
INLINE void OPERATOR(const int member, const int rows, __global const int *slices,
                     const FIRST *matrix, const SECOND *source, TARGET *target) {
#pragma OPENCL FP_CONTRACT ON
  enum { AT_ONCE = ROWS_AT_ONCE > 1 ? SLICE_HEIGHT : 1 };
  __global const int *columns = slices + (rows + SLICE_HEIGHT - 1) / SLICE_HEIGHT + 1;
  ROLLED_IN_TEAMS FOR_SHARE (strip, (rows + AT_ONCE - 1) / AT_ONCE) {
    const int row = strip * AT_ONCE, slice = row / SLICE_HEIGHT;
    real sums[AT_ONCE];
    UNROLL for (int r = 0; r < AT_ONCE; r++) sums[r] = ZERO;
    ROLLED_IN_TEAMS for (int at = slices[slice] + row % SLICE_HEIGHT; at < slices[slice + 1];
                         at += SLICE_HEIGHT) {
      UNROLL for (int r = 0; r < AT_ONCE; r++) sums[r] += matrix[at + r] * source[columns[at + r]];
    }
    UNROLL for (int r = 0; r < AT_ONCE; r++) target[row + r] = sums[r];
  }
}
