/* groups: a team of TEAM work-items solves one instance, each taking every TEAM-th class, and a
 * work-group holds TEAMS teams. Every member computes the same scalars, and every branch that holds
 * a barrier is taken by the whole work-group or not at all. */
#define SYNC() barrier(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE)
#define UNSHARED
#define FAST __local
#define DECLARE_TEAM                                                                               \
  __local real all_fast[TEAMS * FAST_SIZE], all_shared[TEAMS * (TEAM + PARTIALS)];                 \
  __local int votes[TEAMS];                                                                        \
  const int member = get_local_id(0) % TEAM;                                                       \
  __local real *fast = all_fast + get_local_id(0) / TEAM * FAST_SIZE;                              \
  __local real *shared = all_shared + get_local_id(0) / TEAM * (TEAM + PARTIALS)
#define TEAM_PARAMETERS const int member, __local real *shared, __local int *votes
#define TEAM_ARGUMENTS member, shared, votes

/* Two rounds, so two barriers, whatever the team's size. The order of the terms is fixed. */
INLINE real reduce(const int member, __local real *shared, real value, bool sum) {
  shared[member] = value;
  SYNC();
  if (member < PARTIALS) {
    for (int other = member + PARTIALS; other < TEAM; other += PARTIALS)
      value = sum ? value + shared[other] : larger(value, shared[other]);
    shared[TEAM + member] = value;
  }
  SYNC();
  value = shared[TEAM];
  for (int part = 1; part < PARTIALS; part++)
    value = sum ? value + shared[TEAM + part] : larger(value, shared[TEAM + part]);
  return value;
}

#define team_sum(value) reduce(member, shared, value, true)
#define team_largest(value) reduce(member, shared, value, false)

/* Whether the condition holds for any team of the work-group. */
INLINE int vote(const int member, __local int *votes, int condition) {
  SYNC();
  if (member == 0) votes[get_local_id(0) / TEAM] = condition;
  SYNC();
  int found = 0;
  for (int team = 0; team < TEAMS; team++) found |= votes[team];
  return found;
}

#define ANY(condition) vote(member, votes, condition)
