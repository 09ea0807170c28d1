/* The rates of hot_melt_plain.c under ARKODE's explicit stepper or CVODE's Adams method.
 * One solver object serves all instances. */
#define main plain_main
#include "hot_melt_plain.c" // NOLINT(bugprone-suspicious-include)
#undef main

#include "../exchange.h"
#include "sundials_context.h"

#include <arkode/arkode_erkstep.h>
#include <cvode/cvode.h>
#include <sunnonlinsol/sunnonlinsol_fixedpoint.h>

static double beta0;

static int rates(double time, N_Vector state, N_Vector change, void *unused) {
  (void)time, (void)unused;
  rate(NV_DATA_S(state), beta0, NV_DATA_S(change));
  return 0;
}

static void start(const double p[4], double rtol, N_Vector state, N_Vector atol) {
  double below = 0;
  beta0 = p[0];
  for (int i = 0; i < N; i++) {
    double next = i < N - 1 ? 0.5 * erfc((log(p[2]) - log_edge[i + 1]) / p[3] * M_SQRT1_2) : 1;
    NV_Ith_S(state, i) = (next - below) / (p[1] * volume[i]);
    NV_Ith_S(atol, i) = rtol / 100 / (p[1] * volume[i]);
    below = next;
  }
}

static void solve_arkode(Exchange *exchange, double rtol, N_Vector state, N_Vector atol) {
  void *solver = ERKStepCreate(rates, 0, state, state->sunctx);
  ERKStepSetTableNum(solver, ARKODE_DORMAND_PRINCE_7_4_5);
  for (size_t i = 0; i < exchange->count; i++) {
    const double *p = exchange->values + 4 * i;
    start(p, rtol, state, atol);
    ERKStepReInit(solver, rates, 0, state);
    ERKStepSVtolerances(solver, rtol, atol);
    ERKStepSetInitStep(solver, 0.1);
    for (int out = 0; out < TIMES; out++) {
      double time;
      ERKStepSetStopTime(solver, 30.0 * (out + 1));
      require(ERKStepEvolve(solver, 30.0 * (out + 1), state, &time, ARK_NORMAL) >= 0, "failed");
      exchange->results[TIMES * i + out] = median(NV_DATA_S(state), p[1]);
    }
  }
  ERKStepFree(&solver);
}

static void solve_cvode(Exchange *exchange, double rtol, N_Vector state, N_Vector atol) {
  void *solver = CVodeCreate(CV_ADAMS, state->sunctx);
  SUNNonlinearSolver iteration = SUNNonlinSol_FixedPoint(state, 0, state->sunctx);
  CVodeInit(solver, rates, 0, state);
  CVodeSetNonlinearSolver(solver, iteration);
  for (size_t i = 0; i < exchange->count; i++) {
    const double *p = exchange->values + 4 * i;
    start(p, rtol, state, atol);
    CVodeReInit(solver, 0, state);
    CVodeSVtolerances(solver, rtol, atol);
    for (int out = 0; out < TIMES; out++) {
      double time;
      require(CVode(solver, 30.0 * (out + 1), state, &time, CV_NORMAL) >= 0, "failed");
      exchange->results[TIMES * i + out] = median(NV_DATA_S(state), p[1]);
    }
  }
  CVodeFree(&solver);
  SUNNonlinSolFree(iteration);
}

int main(int argc, char **argv) {
  require(argc == 4, "usage: hot_melt_sundials COUNT RTOL arkode|cvode");
  SUNContext context = context_create();
  N_Vector state = vector_create(N, context), atol = vector_create(N, context);
  build_tables();
  Exchange exchange = exchange_begin(argv[1], 4, TIMES);
  (strcmp(argv[3], "arkode") == 0 ? solve_arkode : solve_cvode)(&exchange, atof(argv[2]), state,
                                                                atol);
  exchange_end(&exchange);
  return 0;
}
