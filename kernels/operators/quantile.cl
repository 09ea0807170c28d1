/* Where on the edges the running sum of the amounts reaches `wanted`; not a number if it never
 * does. Lanes differ in where that is, so the scan has no branches. */
INLINE real OPERATOR(const int count, const FIRST *amounts, const SECOND *edges, real wanted) {
  real sum = ZERO, below = ZERO, amount = ZERO, lower = ZERO, upper = ZERO;
  UNROLL_IN_ITEMS for (int i = 0; i < count; i++) {
    const mask short_of = sum < wanted;
    below = short_of ? sum : below;
    amount = short_of ? amounts[i] : amount;
    lower = short_of ? (real)edges[i] : lower;
    upper = short_of ? (real)edges[i + 1] : upper;
    sum += amounts[i];
  }
  return amount > ZERO ? lower + (wanted - below) / amount * (upper - lower) : (real)NAN;
}
