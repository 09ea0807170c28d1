/* Measures the device's peak: CHAINS independent runs of multiply-adds, all in registers. */
__kernel void peak(__global real *sink, __global const scalar *unforeseen, int rounds) {
#pragma OPENCL FP_CONTRACT ON
  const scalar factor = *unforeseen;
  real chains[CHAINS];
  const real term = (real)(scalar)get_local_id(0) + ONE;
  UNROLL for (int k = 0; k < CHAINS; k++) chains[k] = (real)(scalar)k;
  for (int round = 0; round < rounds; round++) {
    UNROLL for (int k = 0; k < CHAINS; k++) chains[k] = chains[k] * factor + term;
  }
  real sum = ZERO;
  UNROLL for (int k = 0; k < CHAINS; k++) sum += chains[k];
  sink[get_global_id(0)] = sum;
}
