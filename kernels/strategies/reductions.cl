/* Sums and maxima over a team, up to four for the same barriers. The order of the terms is fixed,
 * and no maximum is below 0. */
#define REDUCING TEAM_PARAMETERS, __local real *fast
#define TERMS (fast + FAST_SIZE)

INLINE real joined(const bool is_sum, real a, real b) { return is_sum ? a + b : larger(a, b); }

#if TEAM >= 32 && defined(USE_SUB_GROUPS) &&                                                       \
    (defined(cl_khr_subgroups) || defined(cl_intel_subgroups) || defined(__opencl_c_subgroups))
#ifdef cl_khr_subgroups
#pragma OPENCL EXTENSION cl_khr_subgroups : enable
#endif
/* Each sub-group reduces in its registers, so one barrier is enough. */
#define SUB_GROUP ((int)get_max_sub_group_size())
#define PART(parity, k, number) TERMS[((parity)*4 + (k)) * (TEAM / 2) + (number)]

INLINE void offer(REDUCING, const int k, const bool is_sum, const real value) {
  real part = ZERO;
  /* A wide sub-group holds several teams. */
  for (int first = 0; first < (TEAMS > 1 ? SUB_GROUP : 1); first += TEAM) {
    const bool is_own = TEAMS == 1 || (int)get_sub_group_local_id() / TEAM * TEAM == first;
    const real term = is_own ? value : ZERO;
    const real total = is_sum ? sub_group_reduce_add(term) : sub_group_reduce_max(term);
    part = is_own ? total : part;
  }
  if (member % SUB_GROUP == 0) PART(*parity ^ 1, k, member / max(SUB_GROUP, 2)) = part;
}

INLINE void combine(REDUCING, const int count, const int sums) { *parity ^= 1; }

INLINE real collect(REDUCING, const int k, const bool is_sum) {
  if (SUB_GROUP < 2 || (TEAMS > 1 && TEAM % SUB_GROUP && SUB_GROUP % TEAM)) return NAN;
  real total = PART(*parity, k, 0);
  for (int number = 1; number * SUB_GROUP < TEAM; number++)
    total = joined(is_sum, total, PART(*parity, k, number));
  return total;
}
#else
/* Four members take a quarter of each value's terms, and then everyone joins the quarters. */
#define QUARTERS (TERMS + 4 * TEAM)

INLINE real joined_four(const bool is_sum, __local const real *terms) {
  const real4 four = *(__local const real4 *)terms;
  return joined(is_sum, joined(is_sum, four.x, four.y), joined(is_sum, four.z, four.w));
}

INLINE void offer(REDUCING, const int k, const bool is_sum, const real value) {
  TERMS[k * TEAM + member] = value;
}

INLINE void combine(REDUCING, const int count, const int sums) {
  FAST_SYNC();
  UNROLL for (int first = 0; first < 4 * count; first += TEAM) {
    const int quarter = first + member, k = quarter / 4;
    if (k >= count) continue;
    const bool is_sum = sums == count || k < sums;
    real total = ZERO;
    _Pragma("unroll 2") for (int at = 0; at < TEAM; at += 16) {
      const int term = at + quarter % 4 * 4;
      if (TEAM % 16 == 0 || term < TEAM)
        total = joined(is_sum, total, joined_four(is_sum, TERMS + k * TEAM + term));
    }
    QUARTERS[quarter] = total;
  }
}

INLINE real collect(REDUCING, const int k, const bool is_sum) {
  return joined_four(is_sum, QUARTERS + 4 * k);
}
#endif

#define OFFER(k, sums, value) offer(TEAM_ARGUMENTS, fast, k, (k) < (sums), value);
#define COLLECT(k, sums, value) (value) = collect(TEAM_ARGUMENTS, fast, k, (k) < (sums));
#define EACH_OF_1(DO, sums, a) DO(0, sums, a)
#define EACH_OF_2(DO, sums, a, b) EACH_OF_1(DO, sums, a) DO(1, sums, b)
#define EACH_OF_3(DO, sums, a, b, c) EACH_OF_2(DO, sums, a, b) DO(2, sums, c)
#define EACH_OF_4(DO, sums, a, b, c, d) EACH_OF_3(DO, sums, a, b, c) DO(3, sums, d)

/* Replaces each of `count` variables: the first `sums` by their sums over the team, and the rest by
 * their maxima. `wait` is the last barrier. */
#define REDUCE(wait, count, sums, ...)                                                             \
  do {                                                                                             \
    EACH_OF_##count(OFFER, sums, __VA_ARGS__);                                                     \
    combine(TEAM_ARGUMENTS, fast, count, sums);                                                    \
    wait();                                                                                        \
    EACH_OF_##count(COLLECT, sums, __VA_ARGS__);                                                   \
  } while (0)

INLINE real reduced(REDUCING, const int sums, real value) {
  REDUCE(WORK_SYNC, 1, sums, value);
  return value;
}

#define team_sum(value) reduced(TEAM_ARGUMENTS, fast, 1, value)
#define team_largest(value) reduced(TEAM_ARGUMENTS, fast, 0, value)
