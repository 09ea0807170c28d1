/* Solves target = source + matrix * (weights * target) for a strictly upper triangular matrix, from
 * the largest class down: the implicit step of breakage.
 *
 * The matrix is stored column by column. `columns` holds where each starts and the last one ends;
 * each entry's row follows. */
INLINE void OPERATOR(const int member, const int count, __global const int *columns,
                     const FIRST *matrix, const SECOND *source, const THIRD *weights,
                     TARGET *target) {
#pragma OPENCL FP_CONTRACT ON
  __global const int *rows = columns + count + 1;
  FOR_SHARE (i, count) target[i] = source[i];
  SYNC();
  for (int j = count - 1; j > 0; j--) {
    const real broken = weights[j] * target[j];
    for (int at = columns[j] + member; at < columns[j + 1]; at += TEAM)
      target[rows[at]] += matrix[at] * broken;
    SYNC();
  }
}
