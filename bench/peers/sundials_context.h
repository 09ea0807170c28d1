/* What the SUNDIALS peers share. */
#pragma once
#include <nvector/nvector_serial.h>

static inline SUNContext context_create(void) {
  SUNContext context;
  SUNContext_Create(0, &context);
  return context;
}

/* Zeroed, with the fused operations that make the solvers faster. */
static inline N_Vector vector_create(sunindextype length, SUNContext context) {
  N_Vector vector = N_VNew_Serial(length, context);
  N_VEnableFusedOps_Serial(vector, SUNTRUE);
  N_VConst(0, vector);
  return vector;
}
