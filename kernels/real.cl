/* The number types. A `real` holds WIDTH instances side by side; a `scalar` is shared by them all.
 * The host defines BITS and WIDTH. */
#define JOIN_(a, b) a##b
#define JOIN(a, b) JOIN_(a, b)

#if BITS == 64
#pragma OPENCL EXTENSION cl_khr_fp64 : enable
#define SCALAR double
#define WHOLE long
#define EPSILON DBL_EPSILON
#define SMALLEST 1e-290
#else
#define SCALAR float
#define WHOLE int
#define EPSILON FLT_EPSILON
#define SMALLEST 1e-36f
#endif

/* Laws must round as Lua does. The solver turns contraction on where it helps. */
#pragma OPENCL FP_CONTRACT OFF

typedef SCALAR scalar;
#if WIDTH == 1
typedef SCALAR real;
typedef int mask;
#define any_lane(condition) (condition)
#else
typedef JOIN(SCALAR, WIDTH) real;
typedef JOIN(WHOLE, WIDTH) mask;
#define any_lane(condition) any(condition)
#endif

/* A literal in the working precision: a device without doubles must never meet one. */
#if BITS == 64
#define NUMBER(literal) ((scalar)(literal))
#else
#define NUMBER(literal) ((scalar)(literal##f))
#endif
#define REAL(literal) ((real)NUMBER(literal))
#define ZERO REAL(0.0)
#define ONE REAL(1.0)

#define INLINE static inline __attribute__((always_inline))
#define UNROLL _Pragma("unroll")

/* These keep the first argument if either is not a number, and compile to one instruction. */
INLINE real smaller(real a, real b) { return b < a ? b : a; }
INLINE real larger(real a, real b) { return a < b ? b : a; }

INLINE scalar lane_of(real value, int lane) { return ((scalar *)&value)[lane]; }

/* Each lane's own element of a shared table. */
INLINE real look_up(__global const scalar *table, real positions) {
  real found;
  UNROLL for (int lane = 0; lane < WIDTH; lane++) {
    ((scalar *)&found)[lane] = table[(int)lane_of(positions, lane)];
  }
  return found;
}
