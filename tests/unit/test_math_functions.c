/* Every elementwise operation on the device, against the C library. Drivers' vector functions
 * choose their method for all lanes at once, so each argument is tried among every kind of
 * neighbour. */
#include "base/context.h"
#include "codegen/routine.h"
#include "device/discovery.h"
#include "device/session.h"
#include "engine/target.h"

#include <float.h>
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

#include <cmocka.h>

#define OP_ENTRY(op, form, value) {op, #op},
static const struct {
  Op op;
  const char *name;
} OPS[] = {ELEMENTWISE_OPS(OP_ENTRY)};

/* In units of the last place. OpenCL allows 16 for pow, erf and erfc, and less for the others. */
static const double TOLERANCE = 16;
static const double MAGNITUDES[] = {0,   1e-30, 1e-6,  1e-3, 0.1, 0.24, 0.3,  0.5,  0.9,      1,
                                    1.1, 2,     3,     4.7,  9,   20,   47,   80,   130,      700,
                                    5e4, 8e6,   8.5e6, 1e7,  3e9, 2e14, 1e20, 1e30, INFINITY, NAN};
enum { KINDS = 2 * (COUNT_OF(MAGNITUDES) + 3), PAIRS = KINDS * KINDS, ROUNDS = 8 };

typedef struct {
  bool single;
  bool rough; /* as on a device whose quotients and roots are 2 units out in the last place */
  size_t width, faults;
  double arguments[KINDS];
} Trial;

static void list_arguments(Trial *trial) {
  const double extremes[2][3] = {{DBL_MIN / 8, 4 * DBL_MIN, DBL_MAX / 4},
                                 {FLT_MIN / 8, 4 * FLT_MIN, FLT_MAX / 4}};
  for (size_t i = 0; i < KINDS / 2; i++) {
    double value = i < 3 ? extremes[trial->single][i] : MAGNITUDES[i - 3];
    trial->arguments[2 * i] = trial->single ? (float)value : value;
    trial->arguments[2 * i + 1] = -trial->arguments[2 * i];
  }
}

/* Which pair of arguments each lane gets: first every pair among its like, then every pair in each
 * lane of a vector of each other kind of argument, then mixtures. */
static size_t *deal_pairs(size_t width, size_t *count) {
  size_t *pairs = NULL;
  uint32_t random = 1;
  for (size_t pair = 0; pair < PAIRS; pair++)
    for (size_t lane = 0; lane < width; lane++) APPEND(pairs, *count, pair);
  for (size_t pair = 0; pair < PAIRS; pair++)
    for (size_t lane = 0; lane < width; lane++)
      APPEND(pairs, *count, (lane == pair % width ? pair / KINDS : pair % KINDS) * (KINDS + 1));
  for (size_t i = 0; i < width * PAIRS * ROUNDS; i++) {
    random = random * 1664525 + 1013904223;
    APPEND(pairs, *count, (random >> 8) % PAIRS);
  }
  return pairs;
}

static Text kernel_source(const Trial *trial) {
  Text source = {0};
  Graph graph = {0};
  Expr any = expr_leaf(&graph, OP_TIME, 0, 0);
  text_printf(&source, "#define BITS %d\n#define WIDTH %zu\n", trial->single ? 32 : 64,
              trial->width);
  print_kernel_file(&source, "real");
  if (trial->rough)
    text_append(&source, "#define quotient_of(a, b) refined_quotient(a, b, a / b * 0x0.fffffep0f)\n"
                         "#define root_of(a) refined_root(a, sqrt(a) * 0x0.fffffep0f)\n");
  text_printf(&source, "__kernel void apply(__global const real *in, __global real *out) {\n"
                       "  const size_t at = get_global_id(0), count = get_global_size(0);\n"
                       "  const real x = in[at], y = in[count + at];\n");
  for (size_t i = 0; i < COUNT_OF(OPS); i++) {
    text_printf(&source, "  out[%zu * count + at] = ", i);
    print_operation(&source, &graph, (Node){.op = OPS[i].op, .arguments = {any, any, any}},
                    (const Operand[]){{"x"}, {"y"}, {"x"}});
    text_append(&source, ";\n");
  }
  text_append(&source, "}\n");
  graph_free(&graph);
  return source;
}

static double element(const Trial *trial, const void *array, size_t i) {
  return trial->single ? ((const float *)array)[i] : ((const double *)array)[i];
}

/* The results of each operation in turn. */
static void *apply_all(const Trial *trial, const DeviceInfo *device, const size_t *pairs,
                       size_t count) {
  size_t size = trial->single ? sizeof(float) : sizeof(double);
  size_t result_bytes = COUNT_OF(OPS) * count * size;
  void *in = allocate(2 * count, size), *out = allocate(result_bytes, 1);
  for (size_t i = 0; i < 2 * count; i++) {
    double value = trial->arguments[i < count ? pairs[i] / KINDS : pairs[i - count] % KINDS];
    if (trial->single)
      ((float *)in)[i] = (float)value;
    else
      ((double *)in)[i] = value;
  }
  const DeviceOperations *operations = device->operations;
  Error error = {0};
  Text source = kernel_source(trial);
  DeviceSession *session = session_for(device, &error);
  DeviceQueue *queue = session_open_queue(session, &error);
  KernelLaunch launch = {
      .items = count / trial->width,
      .group_size = 1,
      .buffers = {operations->create_buffer(queue, 2 * count * size, in, &(bool){0}, &error),
                  operations->create_buffer(queue, result_bytes, NULL, &(bool){0}, &error)}};
  if (!session_load(session, source.data, (const char *[]){"apply"}, 1, &launch.kernel, &error) ||
      !operations->launch(queue, &launch, &error) ||
      !operations->read(queue, launch.buffers[1], out, result_bytes, &error))
    fail_msg("%s", error.message);
  operations->release_kernel(launch.kernel);
  for (size_t i = 0; i < 2; i++) operations->release_buffer(launch.buffers[i]);
  operations->close_queue(queue);
  text_free(&source);
  release(in);
  return out;
}

static bool is_close(const Trial *trial, Op op, double x, double y, double found) {
  double exact = op_apply(op, x, y, x), rounded = trial->single ? (float)exact : exact;
  if (!isfinite(rounded)) return isnan(rounded) ? isnan(found) : found == rounded;
  bool must_round_correctly =
      !trial->rough || (rounded == exact && fabs(exact) > 1e-20 && fabs(x) > 1e-20);
  double places = (op <= OP_SQRT && must_round_correctly) || op == OP_FMOD ? 0 : TOLERANCE;
  return fabs(found - rounded) <=
         places * fabs(exact) * (trial->single ? FLT_EPSILON : DBL_EPSILON) +
             (trial->single ? FLT_MIN : DBL_MIN);
}

/* A device may take a subnormal argument for zero. */
static bool is_right(const Trial *trial, Op op, double x, double y, double found) {
  double least = trial->single ? FLT_MIN : DBL_MIN;
  double flushed_x = fabs(x) < least ? 0 * x : x, flushed_y = fabs(y) < least ? 0 * y : y;
  return is_close(trial, op, x, y, found) || is_close(trial, op, flushed_x, flushed_y, found);
}

static bool is_same(double a, double b) {
  return isnan(a) ? isnan(b) : a == b && signbit(a) == signbit(b);
}

static bool try_operations(void *data, Error *error) {
  Trial *trial = data;
  DeviceList devices = {0};
  if (!devices_list(&devices, error) || !devices_choose(&devices, NULL, error)) return false;
  trial->width *= lane_count(devices.items, trial->single);
  if (trial->width > 16) trial->width = 16;
  list_arguments(trial);
  size_t count = 0, *pairs = deal_pairs(trial->width, &count);
  void *results = apply_all(trial, devices.items, pairs, count);
  for (size_t k = 0; k < COUNT_OF(OPS); k++)
    for (size_t i = 0, faults = 0; i < count && faults < 4; i++) {
      double x = trial->arguments[pairs[i] / KINDS], y = trial->arguments[pairs[i] % KINDS];
      double found = element(trial, results, k * count + i);
      double alone = element(trial, results, k * count + pairs[i] * trial->width);
      bool first = i == pairs[i] * trial->width;
      if (first ? is_right(trial, OPS[k].op, x, y, found) : is_same(found, alone)) continue;
      print_message("%s of %.9g and %.9g is %.17g, but %s %.17g\n", OPS[k].name, x, y, found,
                    first ? "should be" : "among its like",
                    first ? op_apply(OPS[k].op, x, y, x) : alone);
      faults++;
      trial->faults++;
    }
  release(results);
  release(pairs);
  release(devices.items);
  return true;
}

/* `width` starts as the number of registers in a vector. */
static void check(Trial trial) {
  Context *context = context_new();
  Error error = {0};
  if (!context_run(context, try_operations, &trial, &error)) fail_msg("%s", error.message);
  context_free(context);
  assert_int_equal(trial.faults, 0);
}

static void f32_is_right_whatever_the_other_lanes_hold(void **state) {
  (void)state;
  check((Trial){.single = true, .width = 2});
}

static void f64_is_right_whatever_the_other_lanes_hold(void **state) {
  (void)state;
  check((Trial){.width = 1});
  check((Trial){.width = 2});
}

static void rough_quotients_and_roots_are_refined_to_the_exact_ones(void **state) {
  (void)state;
  check((Trial){.single = true, .rough = true, .width = 1});
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(f32_is_right_whatever_the_other_lanes_hold),
      cmocka_unit_test(f64_is_right_whatever_the_other_lanes_hold),
      cmocka_unit_test(rough_quotients_and_roots_are_refined_to_the_exact_ones)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
