/* A library for LD_PRELOAD that makes chosen calls fail.
 *
 *   FAULT=NAME:N    the N-th call of NAME fails; NAME is an OpenCL function, or "allocation"
 *   FAULT=NAME:N+   so does every later one
 *   FAULT_BYTES=N   the device refuses buffers larger than this
 *   FAULT_LOG=FILE  each call appends a line: its name, and the address that it came from */
#pragma once
#include <stdbool.h>

/* Allocates nothing. */
bool fault_strikes(const char *name, const void *caller);
