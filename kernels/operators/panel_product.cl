/* target = matrix * source, for a dense or banded matrix such as that of breakage.
 *
 * Rows come in panels of PANEL_HEIGHT, each stored column by column over the columns that it uses.
 * A lone work-item keeps ROWS_AT_ONCE
 * sums in registers. `panels` holds each panel's first column, end column and offset. */
INLINE void OPERATOR(const int member, const int rows, __global const int *panels,
                     const FIRST *matrix, const SECOND *source, TARGET *target) {
#pragma OPENCL FP_CONTRACT ON
  /* Sizes below a threshold often do not break. The first class has no column. */
  int idle = 1;
  if (panels[0] > 0) {
    NO_UNROLL while (idle < panels[1] && !any_lane((real)source[idle] != ZERO)) idle++;
  }
  FOR_SHARE (strip, (rows + ROWS_AT_ONCE - 1) / ROWS_AT_ONCE) {
    const int row = strip * ROWS_AT_ONCE;
    __global const int *panel = panels + 3 * (row / PANEL_HEIGHT);
    const FIRST *entries = matrix + panel[2] + row % PANEL_HEIGHT;
    real sums[ROWS_AT_ONCE];
    UNROLL for (int r = 0; r < ROWS_AT_ONCE; r++) sums[r] = ZERO;
    int column = panel[0] > 0 ? max(panel[0], idle) : 0;
    entries += (column - panel[0]) * PANEL_HEIGHT;
    ADD_COLUMNS(sums, entries, source, column, panel[1]);
    NO_UNROLL while (column < panel[1]) ADD_COLUMN(sums, entries, source, column);
    UNROLL for (int r = 0; r < ROWS_AT_ONCE; r++) target[row + r] = sums[r];
  }
}
