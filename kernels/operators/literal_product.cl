/* target = matrix * source, for a small matrix that all instances share. The host writes its
 * nonzero entries into the source, as MATRIX, so each becomes part of an instruction. */
#define LITERAL(column, entry) sum += NUMBER(entry) * source[column];
#define LITERAL_ROW(row, terms)                                                                    \
  sum = -ZERO;                                                                                     \
  terms target[row] = sum;
INLINE void OPERATOR(const SECOND *source, TARGET *target) {
#pragma OPENCL FP_CONTRACT ON
  real sum;
  MATRIX
}
#undef LITERAL
#undef LITERAL_ROW
#undef MATRIX
