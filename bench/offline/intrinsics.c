/* LLVM's intrinsics for NVIDIA and AMD cards, under their names with underscores for dots. */
#include "lockstep.h"

#include <math.h>
#include <stdbool.h>

int nvvm_read_ptx_sreg_tid_x(void) { return work_item(); }
int nvvm_read_ptx_sreg_ntid_x(void) { return work_group_size(); }
int nvvm_read_ptx_sreg_ctaid_x(void) { return work_group(); }
void nvvm_barrier0(void) { wait_at_barrier(); }

int amdgcn_workitem_id_x(void) { return work_item(); }
int amdgcn_workgroup_id_x(void) { return work_group(); }
void amdgcn_s_barrier(void) { wait_at_barrier(); }
void amdgcn_wave_barrier(void) { exchange_in_warp(0, 0); }

/* An address in AMD's local memory has 32 bits. Here that memory lies among the library's data. */
void *local_at(uint32_t address) {
  static char nearby;
  return &nearby + (int32_t)(address - (uint32_t)(uintptr_t)&nearby);
}

/* The launch's packet, of which kernels read the work-group's size. */
const void *amdgcn_dispatch_ptr(void) {
  static uint16_t packet[32] = {[3] = 1, [4] = 1, [7] = INT16_MAX};
  packet[2] = (uint16_t)work_group_size();
  return packet;
}

/* The launch's offsets. */
const void *amdgcn_implicitarg_ptr(void) {
  static const int64_t zeros[32];
  return zeros;
}

/* The bits of `classes` stand for two kinds of NaN, and then for the kinds from -inf up to inf. */
static bool is_of_class(int kind, bool negative, int classes) {
  if (kind == FP_NAN) return classes & 3;
  int size = kind == FP_ZERO ? 0 : kind == FP_SUBNORMAL ? 1 : kind == FP_NORMAL ? 2 : 3;
  return classes >> (negative ? 5 - size : 6 + size) & 1;
}

#define ARITHMETIC(real, suffix)                                                                   \
  real canonicalize_##suffix(real x) { return x; }                                                 \
  real amdgcn_rcp_##suffix(real x) { return 1 / x; }                                               \
  real amdgcn_sqrt_##suffix(real x) { return (real)sqrt(x); }                                      \
  real amdgcn_rsq_##suffix(real x) { return (real)(1 / sqrt(x)); }                                 \
  real amdgcn_ldexp_##suffix(real x, int power) { return (real)ldexp(x, power); }                  \
  real amdgcn_fract_##suffix(real x) { return x - (real)floor(x); }                                \
  real amdgcn_fmed3_##suffix(real a, real b, real c) {                                             \
    return (real)fmax(fmin(a, b), fmin(fmax(a, b), c));                                            \
  }                                                                                                \
  real amdgcn_frexp_mant_##suffix(real x) { return (real)frexp(x, &(int){0}); }                    \
  int amdgcn_frexp_exp_i32_##suffix(real x) { return isfinite(x) && x != 0 ? ilogb(x) + 1 : 0; }   \
  bool amdgcn_class_##suffix(real x, int classes) {                                                \
    return is_of_class(fpclassify(x), signbit(x), classes);                                        \
  }
ARITHMETIC(float, f32)
ARITHMETIC(double, f64)
