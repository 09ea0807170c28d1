/* The system's LAPACK, loaded when it is first needed: linking it would slow the start of every
 * run, and some builds of it start a pool of threads. Matrices are stored by columns. */
#pragma once
#include <stddef.h>

/* Fortran takes every argument by address, and then the length of each word. */
typedef struct {
  void (*dgeev)(const char *left, const char *right, const int *n, double *a, const int *lda,
                double *real, double *imaginary, double *left_vectors, const int *ldl,
                double *right_vectors, const int *ldr, double *work, const int *work_size,
                int *info, size_t left_length, size_t right_length);
  void (*dgetrf)(const int *m, const int *n, double *a, const int *lda, int *pivots, int *info);
  void (*dgetri)(const int *n, double *a, const int *lda, const int *pivots, double *work,
                 const int *work_size, int *info);
  void (*dgesv)(const int *n, const int *columns, double *a, const int *lda, int *pivots, double *b,
                const int *ldb, int *info);
} Lapack;

/* NULL if it is not installed. Give it finite numbers only: on others it ends the process. */
const Lapack *lapack_load(void);
