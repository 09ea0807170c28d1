/* What a team works on. Each has a record in global memory, `kept`, which lasts between launches
 * and opens with its Control. The host lays out the rest, and names the places in it. */

#define RUNNING REAL(-1.0)

/* The host lists the fields. All integrators have `status` (RUNNING, or how it ended), the counts
 * `outputs_done`, `evaluations` and `steps`, `time`, `stop` (the next output or event), `step`,
 * `next_step` and `largest_volume`. */
#define DECLARE_FIELD(name, to, from) real name;
typedef struct {
  CONTROL_FIELDS(DECLARE_FIELD, DECLARE_FIELD, 0, 0)
} Control;

/* By name: a copy of the whole struct would keep it out of a GPU's registers, and Mesa miscompiles
 * a cast of it to an array. */
#define COPY_FIELD(name, to, from) (to)->name = (from)->name;
#define NOT_COPIED(name, to, from)
#define COPY_CONTROL(to, from)                                                                     \
  do {                                                                                             \
    CONTROL_FIELDS(COPY_FIELD, NOT_COPIED, to, from)                                               \
  } while (0)
#define KEPT_CONTROL ((__global Control *)kept)
/* The fields `is_coarse` and `remarks` are only for the host, and are set in the record itself. */
#define REMARK(field, condition, value)                                                            \
  do {                                                                                             \
    if (member == 0 && any_lane(condition))                                                        \
      KEPT_CONTROL->field = (condition) ? (real)(value) : KEPT_CONTROL->field;                     \
  } while (0)

/* Once a launch has made 65,535 rounds, Mesa's llvmpipe silently ends every loop after its first.
 * So each kernel closes with a loop that the compiler cannot foresee, and checks its result. */
INLINE void watch_loops(__global const int *index, __global real *cut) {
  uint probe = 1;
  NO_UNROLL for (int round = 0; round < TWO_ROUNDS; round++) probe = probe * probe + 1;
  if (probe != 5) *cut = ONE;
}

#define SHARED_TABLES __global const scalar *restrict table, __global const int *restrict index
#define CONTEXT                                                                                    \
  TEAM_PARAMETERS, __global const scalar *UNSHARED table, __global const int *UNSHARED index,      \
      __global real *UNSHARED kept, FAST real *UNSHARED fast
#define HERE TEAM_ARGUMENTS, table, index, kept, fast

#define KERNEL __kernel __attribute__((reqd_work_group_size(TEAM * TEAMS, 1, 1))) void

/* Opens a kernel that takes the tables, the records and then the parameters that a macro lists.
 * PoCL compiles three copies of a kernel, so on a CPU the work goes in a function that they all
 * call. */
#if TEAM == 1 && WIDTH * SPAN > 1
#define COMPILED_APART static __attribute__((noinline))
#define TEAM_NUMBER team_number
#define TEAM_KERNEL(name, parameters, arguments)                                                   \
  COMPILED_APART void name##_team(size_t team_number, SHARED_TABLES, __global real *records,       \
                                  parameters);                                                     \
  KERNEL name(SHARED_TABLES, __global real *records, parameters) {                                 \
    name##_team(get_global_id(0), table, index, records, arguments);                               \
  }                                                                                                \
  static void name##_team(size_t team_number, SHARED_TABLES, __global real *records, parameters)
#else
#define COMPILED_APART INLINE
#define TEAM_NUMBER (get_group_id(0) * TEAMS + TEAM_IN_GROUP)
#define TEAM_KERNEL(name, parameters, arguments)                                                   \
  KERNEL name(SHARED_TABLES, __global real *records, parameters)
#endif
#define DECLARE_CONTEXT                                                                            \
  DECLARE_TEAM;                                                                                    \
  __global real *kept = records + TEAM_NUMBER * RECORD_SIZE;                                       \
  ASSUME_ALIGNED(kept)

/* Neighbouring work-items of `items` are a record apart, so they should move four reals at once. */
#if UNROLLED && (defined(__NVPTX__) || defined(__AMDGCN__))
#define ASSUME_ALIGNED(pointer) __builtin_assume((size_t)(pointer) % (4 * sizeof(real)) == 0)
#else
#define ASSUME_ALIGNED(pointer)
#endif

/* A card's registers cannot be indexed, so an array stays in them only if all its loops unroll. */
#if UNROLLED
#define UNROLL_IN_ITEMS UNROLL
#else
#define UNROLL_IN_ITEMS
#endif

/* Unrolled loops of a wide team take more registers than their speed is worth. */
#if TEAM > 1
#define ROLLED_IN_TEAMS NO_UNROLL
#else
#define ROLLED_IN_TEAMS
#endif

#define TEAM_REDUCE(count, sums, ...) REDUCE(WORK_SYNC, count, sums, __VA_ARGS__)
/* Both are computed first. Otherwise the compiler may choose between their addresses. */
INLINE real either(const mask condition, real a, real b) { return condition ? a : b; }

/* This member's share of `count` items. */
#define FOR_SHARE(i, count) for (int i = member; i < (count); i += TEAM)

/* Adds column j of a panel, times x[j], to ROWS_AT_ONCE sums, and moves on to the next column. */
#define ADD_COLUMN(sums, entries, x, j)                                                            \
  do {                                                                                             \
    UNROLL for (int at = 0; at < ROWS_AT_ONCE; at++)(sums)[at] += (entries)[at] * (x)[j];          \
    (entries) += PANEL_HEIGHT;                                                                     \
    (j)++;                                                                                         \
  } while (0)
/* The same up to `end`, in fours. One at a time, a loop's own instructions halve the speed. */
#define ADD_COLUMNS(sums, entries, x, j, end)                                                      \
  NO_UNROLL while ((j) + 4 <= (end)) UNROLL for (int four = 0; four < 4; four++)                   \
      ADD_COLUMN(sums, entries, x, j)

/* The integrator's arrays. A member keeps its share of each in registers if there is room, which
 * needs every index to be a constant. */
#define SHARE ((STATE_SIZE + TEAM - 1) / TEAM)
#if (TEAM > 1 || UNROLLED) && OWN_IN_PRIVATE
#define FOR_OWN(i, first, end)                                                                     \
  UNROLL for (int slot = 0, i = member; slot < SHARE;                                              \
              slot++, i += TEAM) if (i >= (first) && i < (end))
#define OWN(array, i) own[(array)*SHARE + slot]
#else
/* Asked to unroll an odd count by two, LLVM unrolls it all, which is slow to compile if it is long.
 */
#if TEAM > 1 || (WIDTH > 1 && STATE_SIZE > 48 && (STATE_SIZE | CONTROLLED_SIZE | PARTICLE_SIZE) % 2)
#define OWN_UNROLL NO_UNROLL
#elif WIDTH > 1
#define OWN_UNROLL _Pragma("unroll 2")
#else
#define OWN_UNROLL
#endif
#define FOR_OWN(i, first, end)                                                                     \
  OWN_UNROLL for (int i = (first) + (member + TEAM - (first) % TEAM) % TEAM; i < (end); i += TEAM)
#if TEAM > 1
#define OWN(array, i) kept[OWN_AT + (array)*STATE_SIZE + i]
#else
#define OWN(array, i) own[(array)*STATE_SIZE + i]
#endif
#endif

/* PoCL 5 packs the private arrays of a work-group without padding, yet takes each as aligned. */
#define PADDED(count) (((count) + 3) / 4 * 4)

#if OWN_IN_PRIVATE && UNROLLED && OWN_ARRAYS * SHARE * BITS > 160 * 32 &&                          \
    __AMDGCN_WAVEFRONT_SIZE == 32
/* What overflows its registers, AMD's compiler moves to and fro at every stage. It is cheaper left
 * in memory, where an offset that is not known keeps it. */
#define OWN_SPACE __private
#define DECLARE_OWN real own_arrays[OWN_ARRAYS * SHARE], *own = own_arrays + (TWO_ROUNDS - 2)
#elif OWN_IN_PRIVATE
#define OWN_SPACE __private
#define DECLARE_OWN real own[PADDED(OWN_ARRAYS * SHARE)]
#else
#define OWN_SPACE __global
#define DECLARE_OWN __global real *own = kept + OWN_AT
#endif
#define STEPPING CONTEXT, OWN_SPACE real *UNSHARED own, Control *c
#define STEP_HERE HERE, own, c

#define SNAPSHOT(number) (kept + SNAPSHOTS_AT + (size_t)(number)*SNAPSHOT_SIZE)

/* The first of the integrator's arrays is always the state. */
#define Y(i) OWN(0, i)
