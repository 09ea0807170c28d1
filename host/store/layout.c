#include "store/layout.h"

#include "base/text.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Without regard to case, which some file systems ignore. */
static bool is_taken(const Layout *layout, const char *name) {
  for (size_t i = 0; i < layout->name_count; i++)
    if (strcasecmp(layout->names[i], name) == 0) return true;
  return strcasecmp(name, "instance") == 0;
}

/* A user's name becomes a folder's, so it must neither lead elsewhere nor clash. */
static const char *take_name(Layout *layout, const char *wanted) {
  const size_t longest = 120;
  Text name = {0};
  for (const unsigned char *at = (const unsigned char *)wanted; *at; at++) {
    bool inside_character = (*at & 0xc0) == 0x80;
    if (name.length >= longest && !inside_character) break;
    bool safe = isalnum(*at) || *at >= 0x80 || *at == '-';
    text_printf(&name, "%c", safe ? *at : '_');
  }
  if (name.length == 0) text_append(&name, "_");
  for (size_t stem = name.length, number = 2; is_taken(layout, name.data); number++) {
    name.length = stem;
    text_printf(&name, "_%zu", number);
  }
  APPEND(layout->names, layout->name_count, arena_adopt(&layout->arena, name.data));
  return name.data;
}

static void add_array(Layout *layout, Array array) {
  array.name = take_name(layout, array.title);
  APPEND(layout->arrays, layout->array_count, array);
}

static void name_grid(Layout *layout) {
  const DistributionShape *shape = &layout->manifest->shape;
  if (shape->population_count > 1) layout->population = take_name(layout, "population");
  for (size_t i = 0; i < shape->grid.axis_count; i++)
    layout->axes[i] = take_name(layout, shape->grid.axes[i].name);
  if (shape->grid.axis_count > 1) {
    layout->diameter = take_name(layout, "diameter");
  } else if (shape->grid.axes[0].edges) {
    layout->lower_edge = take_name(layout, "lower_edge");
    layout->upper_edge = take_name(layout, "upper_edge");
  }
}

static const char *take_suffixed(Layout *layout, const char *stem, const char *suffix) {
  char *wanted = format_string("%s_%s", stem, suffix);
  const char *name = take_name(layout, wanted);
  release(wanted);
  return name;
}

static void add_marginals(Layout *layout) {
  const Manifest *manifest = layout->manifest;
  const DistributionShape *shape = &manifest->shape;
  size_t rows = manifest->problem.time_count * shape->population_count;
  layout->bins = arena_allocate(&layout->arena, shape->marginal_count, sizeof *layout->bins);
  for (size_t i = 0; i < shape->marginal_count; i++) {
    const Marginal *marginal = &shape->marginals[i];
    const char *name = take_suffixed(layout, marginal->name, "distribution");
    APPEND(layout->arrays, layout->array_count,
           (Array){ARRAY_MARGINAL, i, name, "volume in the bin", manifest->volume_unit,
                   layout->population ? 4 : 3, rows * marginal->count, sizeof(double)});
    layout->bins[i].centre = take_suffixed(layout, marginal->name, "bin");
    layout->bins[i].lower_edge = take_suffixed(layout, marginal->name, "lower_edge");
    layout->bins[i].upper_edge = take_suffixed(layout, marginal->name, "upper_edge");
  }
}

Layout *layout_create(const Manifest *manifest, const char *root) {
  const Problem *problem = &manifest->problem;
  const DistributionShape *shape = &manifest->shape;
  size_t times = problem->time_count;
  Layout *layout = allocate(1, sizeof *layout);
  layout->manifest = manifest;
  layout->root = arena_string(&layout->arena, root);

  /* Reserved names are taken first, then users', then the other built-in ones. */
  take_name(layout, "time");
  const char *distribution = problem->distributions ? take_name(layout, "distribution") : NULL;
  add_array(layout, (Array){ARRAY_STATUS, 0, NULL, "status", "", 2, times, 1});
  APPEND(layout->arrays, layout->array_count,
         (Array){ARRAY_REMARKS, 0, NULL, "remarks", "", 1, 1, 1});
  for (size_t i = 0; i < problem->varied_count; i++) {
    const Parameter *varied = &problem->parameters[problem->varied[i]];
    add_array(layout,
              (Array){ARRAY_PARAMETER, i, NULL, varied->name, varied->unit, 1, 1, sizeof(double)});
  }
  for (size_t i = 0; i < problem->output_count; i++) {
    const Output *output = &problem->outputs[i];
    add_array(layout,
              (Array){ARRAY_OUTPUT, i, NULL, output->name, output->unit, 2, times, sizeof(double)});
  }
  if (distribution) {
    name_grid(layout);
    size_t dimensions = (layout->population ? 3 : 2) + shape->grid.axis_count;
    APPEND(layout->arrays, layout->array_count,
           (Array){ARRAY_DISTRIBUTION, 0, distribution, "volume in the class",
                   manifest->volume_unit, dimensions, manifest_distribution_size(manifest),
                   sizeof(double)});
    add_marginals(layout);
  }
  layout->arrays[ARRAY_REMARKS].name = take_name(layout, "remarks");
  return layout;
}

void layout_free(Layout *layout) {
  if (!layout) return;
  release(layout->arrays);
  release((void *)layout->names);
  arena_free(&layout->arena);
  release(layout);
}

double *marginal_centres(const Marginal *marginal) {
  const double *edges = marginal->edges;
  bool geometric = marginal->count > 1 && edges[0] > 0 &&
                   fabs(edges[2] / edges[1] * edges[0] / edges[1] - 1) < 1e-9;
  double *centres = allocate(marginal->count, sizeof *centres);
  for (size_t i = 0; i < marginal->count; i++)
    centres[i] = geometric ? sqrt(edges[i]) * sqrt(edges[i + 1]) : (edges[i] + edges[i + 1]) / 2;
  return centres;
}
