/* The product of panel_product.cl for a team, a row to each member. A panel starts at a multiple of
 * four columns and is stored four at a time, so one load brings four entries. */
INLINE void OPERATOR(const int member, const int rows, __global const int *panels,
                     const FIRST *matrix, const SECOND *source, TARGET *target) {
#pragma OPENCL FP_CONTRACT ON
  NO_UNROLL FOR_SHARE (row, rows) {
    __global const int *panel = panels + 3 * ((uint)row / PANEL_HEIGHT);
    const JOIN(FIRST, 4) *entries =
        (const JOIN(FIRST, 4) *)(matrix + panel[2]) + (uint)row % PANEL_HEIGHT;
    const int end = panel[1];
    int column = panel[0] & -4;
    real sum = ZERO;
    _Pragma("unroll 2") for (; column + 4 <= end; column += 4, entries += PANEL_HEIGHT) {
      const real4 four = *entries;
      sum += four.x * source[column];
      sum += four.y * source[column + 1];
      sum += four.z * source[column + 2];
      sum += four.w * source[column + 3];
    }
    NO_UNROLL for (; column < end; column++) sum +=
        ((const FIRST *)entries)[column & 3] * source[column];
    target[row] = sum;
  }
}
