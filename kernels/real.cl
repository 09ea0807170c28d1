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
#define LARGE_POWER 0x1p1023
#define RECIPROCAL_BITS 0x7FDE623822FC16E6L
#else
#define SCALAR float
#define WHOLE int
#define EPSILON FLT_EPSILON
#define SMALLEST 1e-36f
#define LARGE_POWER 0x1p127f
#define RECIPROCAL_BITS 0x7EF311C7
#endif

/* Laws must round as Lua does. The solver turns contraction on where it helps. */
#pragma OPENCL FP_CONTRACT OFF

typedef SCALAR scalar;
#if WIDTH == 1
typedef SCALAR real;
typedef int mask;
#define any_lane(condition) (condition)
#define as_real JOIN(as_, SCALAR)
#define as_bits JOIN(as_, WHOLE)
#else
typedef JOIN(SCALAR, WIDTH) real;
typedef JOIN(WHOLE, WIDTH) mask;
/* PoCL's `any` tests one lane at a time. */
#ifdef __has_builtin
#if __has_builtin(__builtin_reduce_or)
#define any_lane(condition) (__builtin_reduce_or(condition) != 0)
#endif
#endif
#ifndef any_lane
#define any_lane(condition) any(condition)
#endif
#define as_real JOIN(as_, JOIN(SCALAR, WIDTH))
#define as_bits JOIN(as_, JOIN(WHOLE, WIDTH))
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

/* PoCL's time to compile barriers grows steeply with the code around them, so a build without
 * optimisation leaves it to inline only what it must. */
#ifdef UNOPTIMISED
#define INLINE static
#else
#define INLINE static inline __attribute__((always_inline))
#endif
#define UNROLL _Pragma("unroll")
#define NO_UNROLL _Pragma("nounroll")

/* These keep the first argument if either is not a number, and compile to one instruction. */
INLINE real smaller(real a, real b) { return b < a ? b : a; }
INLINE real larger(real a, real b) { return a < b ? b : a; }

/* 1 / x to within 0.3%, for a positive normal x, at a fraction of a division's cost: a first guess
 * from the bits, then one step of Newton's method. */
INLINE real rough_reciprocal(real x) {
#pragma OPENCL FP_CONTRACT ON
  const real guess = as_real(RECIPROCAL_BITS - as_bits(x));
  return guess * (NUMBER(2.0) - x * guess);
}

/* One step of Newton's method, which reaches the exact result if a `real` can hold it. */
INLINE real refined_quotient(real dividend, real divisor, real guess) {
  const real change = fma(-guess, divisor, dividend) / divisor;
  return isnormal(change) ? guess + change : guess;
}

INLINE real refined_root(real square, real guess) {
  const real change = fma(-guess, guess, square) / (guess + guess);
  return isnormal(change) ? guess + change : guess;
}

/* OpenCL lets these be 3 units out in f32, so that floor(47 / 47) may be 0. The build defines
 * ROUGH_DIVISION if the device cannot be told to round them correctly. */
#if BITS == 32 && defined(ROUGH_DIVISION)
INLINE real quotient_of(real a, real b) { return refined_quotient(a, b, a / b); }
INLINE real root_of(real a) { return refined_root(a, sqrt(a)); }
#else
INLINE real quotient_of(real a, real b) { return a / b; }
INLINE real root_of(real a) { return sqrt(a); }
#endif

/* In PoCL 3.1's pow, a base that is zero or subnormal spoils other lanes, so it never sees one. */
INLINE real power_of(real base, real exponent) {
  const mask usual = isnormal(base);
  const real value = pow(usual ? base : copysign(ONE, base), exponent);
  if (!any_lane(!usual)) return value;
  const real size = exp(exponent * log(fabs(base)));
  return usual | (exponent == ZERO) ? value : value < ZERO ? -size : size;
}

/* PoCL 3.1's fmod also spoils other lanes, and can take minutes. Each `fma` here is exact. */
INLINE real remainder_of(real dividend, real divisor) {
  const real size = fabs(divisor);
  real rest = size > ZERO ? fabs(dividend) : (real)NAN;
  for (int pass = 0; pass < 48 && any_lane(fabs(rest) >= size); pass++) {
    /* A multiple of the divisor, where the quotient would overflow. */
    const real unit = fabs(rest) > size * LARGE_POWER ? size * LARGE_POWER : size;
    rest = fabs(rest) >= size ? fma(-trunc(quotient_of(rest, unit)), unit, rest) : rest;
  }
  return copysign(rest < ZERO ? rest + size : rest, dividend);
}

/* If one lane of f32 reaches 2^23, PoCL 3.1 reduces all angles by a method that is wrong for small
 * ones. So large and small angles never share a call. */
#if BITS == 32 && WIDTH > 1
#define CIRCULAR(name, function)                                                                   \
  INLINE real name(real angle) {                                                                   \
    const mask small = fabs(angle) < 0x1p23f;                                                      \
    const real value = function(small ? angle : ZERO);                                             \
    return any_lane(!small) ? (small ? value : function(small ? (real)0x1p23f : angle)) : value;   \
  }
#else
#define CIRCULAR(name, function)                                                                   \
  INLINE real name(real angle) { return function(angle); }
#endif
CIRCULAR(sine_of, sin)
CIRCULAR(cosine_of, cos)
CIRCULAR(tangent_of, tan)

/* Good to a few units in the last place, at a third of the cost of PoCL's expm1. */
INLINE real exp_less_one(real x) {
#pragma OPENCL FP_CONTRACT ON
  const mask small = fabs(x) < NUMBER(0.25);
  /* Classes below a threshold give 0 in every lane. */
  if (!any_lane(x != ZERO)) return copysign(ZERO, x);
  if (!any_lane(small)) return exp(x) - ONE;
  real series = ONE;
  UNROLL for (int k = BITS == 64 ? 12 : 7; k > 1; k--) series =
      ONE + x * (NUMBER(1.0) / k) * series;
  return any_lane(!small) ? (small ? x * series : exp(x) - ONE) : x * series;
}

INLINE scalar lane_of(real value, int lane) { return ((scalar *)&value)[lane]; }

/* Each lane's own element of a shared table. */
INLINE real look_up(__global const scalar *table, real positions) {
  real found;
  UNROLL for (int lane = 0; lane < WIDTH; lane++) {
    ((scalar *)&found)[lane] = table[(int)lane_of(positions, lane)];
  }
  return found;
}
