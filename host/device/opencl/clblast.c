/* Products through CLBlast: one GEMM where the instances share a matrix, and a strided batch where
 * each has its own. */
#include "base/memory.h"
#include "base/option_names.h"
#include "device/opencl/compilation.h"

#include <clblast_c.h>

/* CLBlast's tables and programs belong to the process, and it does not guard them. */
static pthread_mutex_t clblast_lock = PTHREAD_MUTEX_INITIALIZER;

/* Names and values of CLBlast's tuning parameters. A CPU gets vectors along the rows and one
 * work-item per group. It never runs the direct kernel, whose tiles are made as small as can be
 * because PoCL would otherwise spend most of a minute compiling it. */
static const char *const CPU_NAMES[] = {"GEMMK", "KREG",  "KWG",   "KWI", "MDIMA", "MDIMC",
                                        "MWG",   "NDIMB", "NDIMC", "NWG", "SA",    "SB",
                                        "STRM",  "STRN",  "VWM",   "VWN"};
static const char *const DIRECT_NAMES[] = {"KWID", "MDIMAD", "MDIMCD", "NDIMBD", "NDIMCD",
                                           "PADA", "PADB",   "VWMD",   "VWND",   "WGD"};
static const size_t DIRECT_VALUES[] = {1, 1, 1, 1, 1, 0, 0, 1, 1, 1};
static const char *const COPY_NAMES[] = {"PAD_DIMX", "PAD_DIMY", "PAD_WPTX", "PAD_WPTY"};
static const size_t COPY_VALUES[] = {32, 4, 1, 1};
static const char *const TRANSPOSE_NAMES[] = {"PADTRA_PAD", "PADTRA_TILE", "PADTRA_WPT"};
static const size_t TRANSPOSE_VALUES[] = {0, 8, 1};

/* A card is left to CLBlast's own tables, which choose the direct or the general kernel by the
 * size of a product. Both add each result's terms in the order of the columns. */
static CLBlastStatusCode set_parameters(const DeviceInfo *device, bool single) {
  if (device->kind != DEVICE_CPU) return CLBlastSuccess;
  CLBlastPrecision precision = single ? CLBlastPrecisionSingle : CLBlastPrecisionDouble;
  const char *threshold_name = "XGEMM_MIN_INDIRECT_SIZE";
  const size_t threshold = 0;
  /* Of vectors wider than a register, PoCL's compiler warns on the standard error stream. */
  unsigned native = single ? device->width_f32 : device->width_f64;
  size_t vwn = native >= 4 ? 4 : 2, vwm = native >= 8 ? 8 : vwn;
  const size_t cpu_values[] = {0, 1, 8, 1, 1, 1, 32, 1, 1, 4, 0, 0, 0, 0, vwm, vwn};
  const struct {
    const char *kernel, *const *names;
    const size_t *values;
    size_t count;
  } sets[] = {{"GemmRoutine", &threshold_name, &threshold, 1},
              {"Xgemm", CPU_NAMES, cpu_values, COUNT_OF(cpu_values)},
              {"XgemmDirect", DIRECT_NAMES, DIRECT_VALUES, COUNT_OF(DIRECT_VALUES)},
              {"Pad", COPY_NAMES, COPY_VALUES, COUNT_OF(COPY_VALUES)},
              {"Padtranspose", TRANSPOSE_NAMES, TRANSPOSE_VALUES, COUNT_OF(TRANSPOSE_VALUES)}};
  CLBlastStatusCode status = CLBlastSuccess;
  for (size_t i = 0; i < COUNT_OF(sets) && status == CLBlastSuccess; i++)
    status = CLBlastOverrideParameters(device->handle, sets[i].kernel, precision, sets[i].count,
                                       (const char **)sets[i].names, sets[i].values);
  return status;
}

#define ARRAY(array) (cl_mem)(array).buffer, (array).offset
#define SHARED_GEMM(gemm)                                                                          \
  gemm(CLBlastLayoutColMajor, CLBlastTransposeNo, CLBlastTransposeNo, p->rows, p->count,           \
       p->columns, 1, ARRAY(p->matrix), p->rows, ARRAY(p->source), p->source.stride, 0,            \
       ARRAY(p->target), p->target.stride, &queue, NULL)
#define BATCHED_GEMM(gemm)                                                                         \
  gemm(CLBlastLayoutColMajor, CLBlastTransposeNo, CLBlastTransposeNo, rows, 1, p->columns, 1,      \
       ARRAY(p->matrix) + first, p->rows, p->matrix.stride, ARRAY(p->source), p->columns,          \
       p->source.stride, 0, ARRAY(p->target) + first, rows, p->target.stride, p->count, &queue,    \
       NULL)

static CLBlastStatusCode multiply_rows(cl_command_queue queue, const BatchedProduct *p,
                                       size_t first, size_t rows) {
  return p->single ? BATCHED_GEMM(CLBlastSgemmStridedBatched)
                   : BATCHED_GEMM(CLBlastDgemmStridedBatched);
}

static CLBlastStatusCode multiply(cl_command_queue queue, const BatchedProduct *p) {
  if (!p->matrix.stride) return p->single ? SHARED_GEMM(CLBlastSgemm) : SHARED_GEMM(CLBlastDgemm);
  if (p->rows % 2) return multiply_rows(queue, p, 0, p->rows);
  /* The general kernel of a strided batch ignores the offset and stride of a matrix that fills its
   * tiles and has no gaps between its columns. Half of the rows have such gaps. */
  size_t half = p->rows / 2;
  CLBlastStatusCode status = multiply_rows(queue, p, 0, half);
  return status == CLBlastSuccess ? multiply_rows(queue, p, half, half) : status;
}

/* The first product of each kind compiles its kernels. */
static cl_int multiply_first(const DriverCall *call) {
  pthread_mutex_lock(&clblast_lock);
  CLBlastStatusCode status = set_parameters(call->device, call->product.single);
  if (status == CLBlastSuccess) status = multiply(call->queue, &call->product);
  if (status == CLBlastSuccess) status = (CLBlastStatusCode)clFinish(call->queue);
  pthread_mutex_unlock(&clblast_lock);
  return status;
}

bool clblast_multiply(DeviceQueue *queue, const BatchedProduct *product, Error *error) {
  bool *done_before = &queue->multiplied[product->single][product->matrix.stride == 0];
  cl_int status = CL_SUCCESS;
  if (*done_before) {
    pthread_mutex_lock(&clblast_lock);
    status = multiply(queue->work, product);
    pthread_mutex_unlock(&clblast_lock);
  } else {
    DriverCall call = {.run = multiply_first,
                       .buffers = {(cl_mem)product->matrix.buffer, (cl_mem)product->source.buffer,
                                   (cl_mem)product->target.buffer},
                       .product = *product};
    queue->connection->known_to_clblast = true;
    if (!compilation_run_in(queue, call, &status, error)) return false;
  }
  *done_before = status == CLBlastSuccess;
  /* Its codes above -1000 are OpenCL's own. */
  if (status > -1000) return opencl_check(status, "multiplying with CLBlast", error);
  return fail_run(error, "CLBlast failed with its status %d; try %s", status,
                  option_value("strategy", "groups").text);
}

/* It can only forget all, so other connections will load their programs again. */
void clblast_forget(const DeviceConnection *connection) {
  if (!connection->known_to_clblast) return;
  pthread_mutex_lock(&clblast_lock);
  CLBlastClearCache();
  pthread_mutex_unlock(&clblast_lock);
}
