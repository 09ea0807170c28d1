/* Brings a system within the range of single precision. SI values such as 1e20 particles of
 * 1e-25 m^3 are not, so every value is held as a multiple of a power of two near its likely size.
 * Multiplying by a power of two is exact, so this adds no error. */
#pragma once
#include "model/system/system.h"

/* The device holds value / 2^exponent. */
typedef struct {
  int *parameters; /* by column */
  int *outputs;    /* as the system's */
} Exponents;

/* All zero. */
Exponents exponents_new(const System *system, const Problem *problem);
void exponents_free(Exponents *exponents);

/* Fails if the nominal instance overflows or vanishes even so. */
bool scale_system(System *system, const Problem *problem, Exponents *exponents, Error *error);
