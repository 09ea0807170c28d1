/* Prints the final median size of granulator.lua for three rate constants. */
#include <pbsweep.h>
#include <stdio.h>
#include <stdlib.h>

enum { POINTS = 3 };

static void print_warning(void *data, pb_message_kind kind, const char *text) {
  if (kind == PB_WARNING) fprintf(data, "warning: %s\n", text);
}

static pb_result print_sizes(pb_study *study) {
  const char *names[] = {"beta0"};
  const double beta0[POINTS] = {3.75e-9, 7.5e-9, 15e-9};
  size_t times = pb_count(study, PB_TIMES), outputs = pb_count(study, PB_OUTPUTS);
  double *results = malloc(POINTS * times * outputs * sizeof *results);
  pb_result result = pb_evaluate(study, names, 1, beta0, POINTS, results, NULL, NULL);
  for (size_t point = 0; result == PB_OK && point < POINTS; point++)
    printf("beta0 = %g: %s = %.6g\n", beta0[point], pb_name(study, PB_OUTPUTS, 0),
           results[(point * times + times - 1) * outputs]);
  free(results);
  return result;
}

int main(void) {
  pb_context *context = pb_context_new();
  pb_on_message(context, print_warning, stderr);
  pb_study *study = NULL;
  pb_result result = pb_load(context, "granulator.lua", NULL, NULL, &study);
  if (result == PB_OK) result = print_sizes(study);
  if (*pb_error(context)) fprintf(stderr, "%s\n", pb_error(context));
  pb_context_free(context);
  return (int)result;
}
