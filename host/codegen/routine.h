/* Prints a routine as an OpenCL function. */
#pragma once
#include "codegen/array_operations.h"

typedef struct {
  double flops; /* for one instance, in one call */
  size_t nodes;
  int parts;
  bool writes_record;
  HostProduct *products; /* release it */
  size_t product_count;
} RoutineCost;

/* `signature` is the function's name and parameters. */
RoutineCost print_routine(Text *out, const char *signature, const Routine *routine,
                          Storage *storage, Operators *operators);

/* The operators that the routines call. They go before them in the source. */
void print_operators(Text *out, const Operators *operators);

/* Appends a file of kernels/. */
void print_kernel_file(Text *out, const char *name);
