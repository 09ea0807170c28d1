/* The time loop of the blas strategy. The records of a part are the columns of one matrix, so a
 * product with a shared matrix is one GEMM, and one with each instance's own is a strided batch. */
#include "device/opencl_error.h"
#include "engine/solver.h"

#include <clblast_c.h>
#include <pthread.h>

enum { STEPS_PER_CHECK = 2 };

/* CLBlast's first calls race with each other. */
static pthread_mutex_t clblast_lock = PTHREAD_MUTEX_INITIALIZER;

/* Names and values of CLBlast's tuning parameters. A CPU gets vectors along the rows and one
 * work-item per group. It never runs the direct kernel, whose tiles are made as small as can be
 * because PoCL would otherwise spend most of a minute compiling it. */
static const char *CPU_NAMES[] = {"GEMMK", "KREG", "KWG", "KWI", "MDIMA", "MDIMC", "MWG", "NDIMB",
                                  "NDIMC", "NWG",  "SA",  "SB",  "STRM",  "STRN",  "VWM", "VWN"};
static const size_t CPU_VALUES[] = {0, 1, 8, 1, 1, 1, 32, 1, 1, 4, 0, 0, 0, 0, 8, 4};
static const char *DIRECT_NAMES[] = {"KWID", "MDIMAD", "MDIMCD", "NDIMBD", "NDIMCD",
                                     "PADA", "PADB",   "VWMD",   "VWND",   "WGD"};
static const size_t DIRECT_VALUES[] = {1, 1, 1, 1, 1, 0, 0, 1, 1, 1};
static const char *COPY_NAMES[] = {"PAD_DIMX", "PAD_DIMY", "PAD_WPTX", "PAD_WPTY"};
static const size_t COPY_VALUES[] = {32, 4, 1, 1};
static const char *TRANSPOSE_NAMES[] = {"PADTRA_PAD", "PADTRA_TILE", "PADTRA_WPT"};
static const size_t TRANSPOSE_VALUES[] = {0, 8, 1};

/* CLBlast would switch between its direct and its general kernel, and so change the order of its
 * sums, with the size of the batch. Keeping to one makes a result independent of its batch. */
static CLBlastStatusCode set_parameters(const Solver *solver) {
  const DeviceInfo *device = &solver->session->device;
  CLBlastPrecision precision =
      solver->program.target.single ? CLBlastPrecisionSingle : CLBlastPrecisionDouble;
  bool cpu = device->kind == DEVICE_CPU;
  const char *threshold_name = "XGEMM_MIN_INDIRECT_SIZE";
  const size_t threshold = cpu ? 0 : 1000000;
  const struct {
    const char *kernel, **names;
    const size_t *values;
    size_t count;
  } sets[] = {{"GemmRoutine", &threshold_name, &threshold, 1},
              {"Xgemm", CPU_NAMES, CPU_VALUES, COUNT_OF(CPU_VALUES)},
              {"XgemmDirect", DIRECT_NAMES, DIRECT_VALUES, COUNT_OF(DIRECT_VALUES)},
              {"Pad", COPY_NAMES, COPY_VALUES, COUNT_OF(COPY_VALUES)},
              {"Padtranspose", TRANSPOSE_NAMES, TRANSPOSE_VALUES, COUNT_OF(TRANSPOSE_VALUES)}};
  CLBlastStatusCode status = CLBlastSuccess;
  for (size_t i = 0; i < (cpu ? COUNT_OF(sets) : 1) && status == CLBlastSuccess; i++)
    status = CLBlastOverrideParameters(device->id, sets[i].kernel, precision, sets[i].count,
                                       sets[i].names, sets[i].values);
  return status;
}

#define SHARED_GEMM(gemm)                                                                          \
  gemm(CLBlastLayoutColMajor, CLBlastTransposeNo, CLBlastTransposeNo, p->rows, teams, p->columns,  \
       1, solver->table, p->matrix.offset, p->rows, records, p->source.offset, stride, 0, records, \
       p->target.offset, stride, &queue, NULL)
#define BATCHED_GEMM(gemm)                                                                         \
  gemm(CLBlastLayoutColMajor, CLBlastTransposeNo, CLBlastTransposeNo, p->rows, 1, p->columns, 1,   \
       records, p->matrix.offset, p->rows, stride, records, p->source.offset, p->columns, stride,  \
       0, records, p->target.offset, p->rows, stride, teams, &queue, NULL)

static CLBlastStatusCode multiply(const Solver *solver, const HostProduct *p) {
  cl_command_queue queue = solver->session->queue;
  cl_mem records = solver->records;
  size_t stride = solver->program.record_size, teams = solver->teams;
  bool single = solver->program.target.single;
  if (p->matrix.space == SPACE_TABLE)
    return single ? SHARED_GEMM(CLBlastSgemm) : SHARED_GEMM(CLBlastDgemm);
  return single ? BATCHED_GEMM(CLBlastSgemmStridedBatched)
                : BATCHED_GEMM(CLBlastDgemmStridedBatched);
}

static bool check_clblast(CLBlastStatusCode status, Error *error) {
  /* Its codes above -1000 are OpenCL's own. */
  if (status > -1000) return opencl_check(status, "multiplying with CLBlast", error);
  return fail_run(error, "CLBlast failed with its status %d; try --strategy groups", status);
}

static bool evaluate_rates(Solver *solver, Error *error) {
  const RoutineCost *rates = &solver->program.rates;
  for (int part = 0; part < rates->parts; part++) {
    if (!solver_launch(solver, KERNEL_RATES_PART, NULL, &part, 1, error)) return false;
    for (size_t i = 0; i < rates->product_count; i++) {
      if (rates->products[i].part != part) continue;
      if (rates->products[i].spread) {
        if (!solver_launch(solver, KERNEL_SPREAD_PART, NULL, &part, 1, error)) return false;
        continue;
      }
      pthread_mutex_lock(&clblast_lock);
      CLBlastStatusCode status = multiply(solver, &rates->products[i]);
      pthread_mutex_unlock(&clblast_lock);
      if (!check_clblast(status, error)) return false;
    }
  }
  return true;
}

bool blas_advance(Solver *solver, Error *error) {
  pthread_mutex_lock(&clblast_lock);
  CLBlastStatusCode status =
      solver->program.target.spread ? CLBlastSuccess : set_parameters(solver);
  pthread_mutex_unlock(&clblast_lock);
  if (!check_clblast(status, error)) return false;
  const Target *target = &solver->program.target;
  bool keeps_rates = target->integrator->keeps_rates && !solver->program.has_events;
  for (size_t step = 0;; step++) {
    const int first = step == 0, stale = first || !keeps_rates;
    /* A needless step of a large convolution costs far more than the wait. */
    bool checks = target->spread || step % STEPS_PER_CHECK == 0;
    if ((checks && !solver_clear_flag(solver, error)) ||
        !solver_launch(solver, KERNEL_BETWEEN_STEPS, solver->unfinished, &first, 1, error) ||
        (checks && !solver_read_flag(solver, error)))
      return false;
    if (checks && !solver->still_running) return true;
    for (int stage = stale ? 0 : 1; stage < target->integrator->sizes(target).stages; stage++)
      if (!solver_launch(solver, KERNEL_BEGIN_STAGE, NULL, (const int[]){stage, stale}, 2, error) ||
          !evaluate_rates(solver, error))
        return false;
  }
}
