/* Amounts whose running sums are the source's in rising order, held between 0 and the total. The
 * sums are nearly sorted, so one member sorts them by insertion. */
INLINE void OPERATOR(const int member, const int count, const FIRST *source, TARGET *target) {
  if (member != 0) return;
  real total = ZERO, sum = ZERO;
  for (int i = 0; i < count; i++) total += source[i];
  const real rounding = EPSILON * fabs(total);
  for (int i = 0; i < count; i++) {
    sum += source[i];
    real moving = larger(smaller(sum, total), ZERO);
    int at = i;
    for (; at > 0; at--) {
      const real before = target[at - 1];
      const mask disordered = before > moving + rounding;
      if (!any_lane(disordered)) break;
      target[at] = disordered ? before : moving;
      moving = disordered ? moving : before;
    }
    target[at] = moving;
  }
  /* A difference of sums would lose a small amount, so one between unchanged sums is copied. */
  real below = ZERO;
  sum = ZERO;
  for (int i = 0; i < count; i++) {
    const real amount = source[i], reached = larger(target[i], below);
    const mask unchanged = (below == sum) & (reached == sum + amount);
    const real repaired = unchanged ? larger(amount, ZERO) : reached - below;
    target[i] = total == total ? repaired : total;
    sum += amount;
    below = reached;
  }
}
