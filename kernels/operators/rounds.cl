/* Solves the same system as substitution.cl, for a matrix with short chains, such as a tensor
 * grid's. The entries come in rounds: within one, no two share a row, and every column is final.
 *
 * `starts` holds the number of rounds, then where each starts and the last one ends; each
 * entry's row and column follow. */
INLINE void OPERATOR(const int member, const int count, __global const int *starts,
                     const FIRST *matrix, const SECOND *source, const THIRD *weights,
                     TARGET *target) {
#pragma OPENCL FP_CONTRACT ON
  const int rounds = *starts++;
  __global const int *places = starts + rounds + 1;
  FOR_SHARE (i, count) target[i] = source[i];
  SYNC();
  for (int round = 0; round < rounds; round++) {
    for (int at = starts[round] + member, end = starts[round + 1]; at < end; at += TEAM) {
      const int column = places[2 * at + 1];
      target[places[2 * at]] += matrix[at] * weights[column] * target[column];
    }
    SYNC();
  }
}
