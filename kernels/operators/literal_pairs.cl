/* The sums of pairs.cl, with the matrix written out as for literal_product.cl. */
#define LITERAL(column, entry) sum += NUMBER(entry) * x[column];
#define LITERAL_ROW(row, count, below, like, rest)                                                 \
  sum = -ZERO;                                                                                     \
  below target[row] = (sum + NUMBER(like) * x[row]) * x[row];                                      \
  rest target[(count) + (row)] = sum * x[row];
INLINE void OPERATOR(const SECOND *x, TARGET *target) {
#pragma OPENCL FP_CONTRACT ON
  real sum;
  MATRIX
}
#undef LITERAL
#undef LITERAL_ROW
#undef MATRIX
