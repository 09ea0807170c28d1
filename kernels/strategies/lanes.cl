/* lanes: one work-item solves WIDTH instances, one in each SIMD lane. items: the same with a WIDTH
 * of 1. It is a team of one, so it never waits and its work arrays are private. */
#define SYNC()
#define FAST_SYNC()
#define WORK_SYNC()
/* Oclgrind, which has no vectors, cannot run an inlined `restrict`. */
#if WIDTH * SPAN > 1
#define UNSHARED restrict
#else
#define UNSHARED
#endif
#define FAST __private
#define DECLARE_TEAM                                                                               \
  real fast[FAST_SIZE];                                                                            \
  const int member = 0
#define TEAM_IN_GROUP get_local_id(0)
#define TEAM_PARAMETERS const int member
#define TEAM_ARGUMENTS member

#define HERE_ANEW(count) HERE
#define HERE_FOR_RATES(count) HERE
#define REDUCE(...)
#define team_sum(value) (value)
#define team_largest(value) (value)
#define ANY(condition) any_lane(condition)
