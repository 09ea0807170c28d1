/* groups: a team of TEAM work-items solves one instance, each taking every TEAM-th class, and a
 * work-group holds TEAMS teams. Every member holds the same scalars, and every branch that holds a
 * barrier is taken by the whole work-group or not at all. */
typedef JOIN(SCALAR, 4) scalar4;
typedef JOIN(SCALAR, 4) real4;

/* A global fence empties some cards' nearest cache. WORK_SYNC orders the work arrays alone: the
 * stages, and all else that the rates write. */
#define SYNC() barrier(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE)
#define FAST_SYNC() barrier(CLK_LOCAL_MEM_FENCE)
#if WORK_IS_FAST
#define WORK_SYNC FAST_SYNC
#else
#define WORK_SYNC SYNC
#endif

#define UNSHARED
#define FAST __local
#define TEAM_IN_GROUP (TEAMS > 1 ? (uint)get_local_id(0) / TEAM : 0)
/* A team's work arrays are followed by the room for its reductions. */
#define DECLARE_TEAM                                                                               \
  __local real all_fast[TEAMS][FAST_SIZE + REDUCTION_SIZE]                                         \
      __attribute__((aligned(sizeof(real4))));                                                     \
  __local int votes[2 * TEAMS];                                                                    \
  int own_parity = 0, *parity = &own_parity;                                                       \
  const int member = (uint)get_local_id(0) % TEAM;                                                 \
  __local real *fast = all_fast[TEAM_IN_GROUP]
/* Exchanges with a single barrier use two places by turns, since a fast member may write the next
 * while a slow one still reads the last. */
#define TEAM_PARAMETERS const int member, __local int *votes, int *parity
#define TEAM_ARGUMENTS member, votes, parity

/* A compiler moves every address and table entry out of the time loop, and the registers that they
 * fill leave a card few warps to run. This is HERE, in a form that seems to change with `count`.
 * A sum would be rearranged and moved all the same, so it is an exclusive or. */
#define UNKNOWN_ZERO(count) ((count) & (TWO_ROUNDS - 2) & -32)
#define ANEW(type, pointer, count) (type *)((size_t)(pointer) ^ (uint)UNKNOWN_ZERO(count))
#define HERE_ANEW(count)                                                                           \
  (uint)(get_local_id(0) ^ ((count) & (TWO_ROUNDS - 2))) % TEAM, votes, parity,                    \
      ANEW(__global scalar, table, count), ANEW(__global int, index, count),                       \
      ANEW(__global real, kept, count), ANEW(__local real, fast, count)

/* Short rates have few addresses in local memory, which are better kept than found again. */
#if RATES_ARE_SHORT
#define HERE_FOR_RATES(count) TEAM_ARGUMENTS, ANEW(__global scalar, table, count), index, kept, fast
#else
#define HERE_FOR_RATES HERE_ANEW
#endif

/* Whether the condition holds for any team of the work-group. It includes a WORK_SYNC. */
INLINE int vote(TEAM_PARAMETERS, int condition) {
  *parity ^= 1;
  if (member == 0) votes[*parity * TEAMS + TEAM_IN_GROUP] = condition;
  WORK_SYNC();
  int found = 0;
  for (int team = 0; team < TEAMS; team++) found |= votes[*parity * TEAMS + team];
  return found;
}

#define ANY(condition) vote(TEAM_ARGUMENTS, condition)
