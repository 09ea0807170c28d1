/* models/stiff.lua under CVODE's BDF method, with the exact Jacobian: a constant kernel b and
 * binary breakage at the rate s v, by fixed pivots in volume fractions. */
#include "../exchange.h"
#include "sundials_context.h"

#include <cvode/cvode.h>
#include <math.h>
#include <sunlinsol/sunlinsol_dense.h>

enum { N = 48, TIMES = 3 };
static const double times[TIMES] = {0.25, 0.5, 1};

/* The tables are [partner or parent][class], as the columns of the Jacobian are. */
static double pivot[N], diameter[N], feed[N], promotion[N][N], loss[N][N], breakage[N][N];
static double b, s;

static void build_tables(void) {
  double above = 1;
  for (int i = 0; i < N; i++) {
    pivot[i] = ldexp(1, i - 20);
    diameter[i] = cbrt(6 / M_PI * pivot[i]);
    double edge = pivot[i] * M_SQRT2, next = i < N - 1 ? (1 + edge) * exp(-edge) : 0;
    feed[i] = above - next;
    above = next;
  }
  for (int j = 0; j < N - 1; j++)
    for (int i = 0; i < N - 1; i++) {
      promotion[j][i] = (j < i ? 2 : j == i) / pivot[i];
      loss[j][i] = 1 / pivot[j < i ? i : j];
    }
  for (int j = 1; j < N; j++)
    for (int i = 0; i < j; i++) {
      breakage[j][i] = (pivot[i + 1] - (i ? pivot[i - 1] : 0)) * pivot[i] / pivot[j];
      breakage[j][j] -= breakage[j][i];
    }
}

static void multiply(double table[N][N], const double *w, double *restrict product) {
  for (int i = 0; i < N; i++) product[i] = 0;
  for (int j = 0; j < N; j++)
    for (int i = 0; i < N; i++) product[i] += table[j][i] * w[j];
}

static int rates(double time, N_Vector state, N_Vector result, void *unused) {
  (void)time, (void)unused;
  double *w = NV_DATA_S(state), *change = NV_DATA_S(result), promoted[N], lost[N], broken[N];
  multiply(promotion, w, promoted);
  multiply(loss, w, lost);
  multiply(breakage, w, broken);
  for (int i = 0; i < N; i++) change[i] = s * broken[i] - b * w[i] * lost[i];
  for (int i = 1; i < N; i++) change[i] += b * w[i - 1] * promoted[i - 1];
  return 0;
}

static int jacobian(double time, N_Vector state, N_Vector change, SUNMatrix matrix, void *unused,
                    N_Vector scratch1, N_Vector scratch2, N_Vector scratch3) {
  (void)time, (void)change, (void)unused, (void)scratch3;
  double *w = NV_DATA_S(state), *promoted = NV_DATA_S(scratch1), *lost = NV_DATA_S(scratch2);
  multiply(promotion, w, promoted);
  multiply(loss, w, lost);
  for (int j = 0; j < N; j++) {
    double *column = SM_COLUMN_D(matrix, j);
    for (int i = 0; i < N; i++) column[i] = s * breakage[j][i] - b * w[i] * loss[j][i];
    for (int i = 1; i < N; i++) column[i] += b * w[i - 1] * promotion[j][i - 1];
    column[j] -= b * lost[j];
    if (j < N - 1) column[j + 1] += b * promoted[j];
  }
  return 0;
}

static double d43(const double *w) {
  double sum = 0;
  for (int i = 0; i < N; i++) sum += w[i] * diameter[i];
  return sum;
}

int main(int argc, char **argv) {
  require(argc == 3, "usage: stiff_cvode COUNT RTOL");
  SUNContext context = context_create();
  N_Vector state = vector_create(N, context);
  SUNMatrix matrix = SUNDenseMatrix(N, N, context);
  void *solver = CVodeCreate(CV_BDF, context);
  CVodeInit(solver, rates, 0, state);
  CVodeSStolerances(solver, atof(argv[2]), atof(argv[2]) / 100);
  CVodeSetLinearSolver(solver, SUNLinSol_Dense(state, matrix, context), matrix);
  CVodeSetJacFn(solver, jacobian);
  CVodeSetMaxNumSteps(solver, 100000);
  build_tables();
  Exchange exchange = exchange_begin(argv[1], 2, TIMES);
  for (size_t i = 0; i < exchange.count; i++) {
    b = exchange.values[2 * i];
    s = exchange.values[2 * i + 1];
    for (int k = 0; k < N; k++) NV_Ith_S(state, k) = feed[k];
    CVodeReInit(solver, 0, state);
    for (int out = 0; out < TIMES; out++) {
      double time;
      require(CVode(solver, times[out], state, &time, CV_NORMAL) >= 0, "failed");
      exchange.results[TIMES * i + out] = d43(NV_DATA_S(state));
    }
  }
  exchange_end(&exchange);
  return 0;
}
