/* Around each class, the density is taken to be the polynomial that would have been shared into the
 * amounts of the nearest classes. That holds on uneven grids, at their ends and beside breaks. */
#include "model/moments/reconstruction.h"

#include "base/polynomials.h"
#include "model/grid/sharing.h"

#include <math.h>

enum {
  REACH = 5,
  WINDOW = 2 * REACH + 1,
  POINTS = 5,          /* in each half of a class */
  SPILL = SHAPE_TERMS, /* the last of the answers, after the terms of the shape */
};

/* A point of the rule of integration over ln(size + offset). */
typedef struct {
  double place, weight;
  ClassRange stencil;
  double shares[SHARING_PIVOTS]; /* of the volume there */
} SamplePoint;

/* The polynomials' range, and the classes that decide them. */
typedef struct {
  ClassRange classes;
  double low, width;
} Window;

static double place_of(const Grid *grid, double size) { return log(size + grid->offset); }

/* Towards size 0 it is the number that is smooth, so the polynomial is multiplied by this. */
static double fading(const Grid *grid, double size) {
  return pow(size / (size + grid->offset), grid->law.shape_power);
}

static SamplePoint *sample_points(const Grid *grid) {
  SamplePoint *points = allocate(grid->count * 2 * POINTS, sizeof *points), *point = points;
  for (size_t half = 0; half < 2 * grid->count; half++) {
    size_t class = half / 2;
    double pivot = grid->diameters[class], from = place_of(grid, pivot);
    double width = place_of(grid, grid->axes[0].edges[class + half % 2]) - from;
    for (size_t i = 0; i < POINTS; i++, point++) {
      double way = width * gauss_point(i, POINTS, &point->weight), sum = 0;
      double beyond = (pivot + grid->offset) * expm1(way);
      point->place = from + way;
      point->weight *= fabs(width) * fading(grid, pivot + beyond);
      point->stencil = stencil_beside(grid, class, half % 2, grid->count - 1);
      sharing_weights(grid, point->stencil, class, beyond, point->shares);
      for (size_t k = point->stencil.first; k < point->stencil.end; k++)
        sum += point->shares[k - point->stencil.first] *= grid->volumes[k];
      for (size_t k = 0; k < SHARING_PIVOTS; k++) point->shares[k] /= sum;
    }
  }
  return points;
}

static ClassRange around(ClassRange middle, size_t reach, ClassRange within) {
  return (ClassRange){middle.first > within.first + reach ? middle.first - reach : within.first,
                      middle.end + reach < within.end ? middle.end + reach : within.end};
}

static void basis_at(Window window, double place, double *values) {
  legendre_at((place - window.low) / window.width, window.classes.end - window.classes.first,
              values, NULL);
}

/* Fills shared[polynomial][class of the window], and spill[polynomial]: the volume below the
 * class's lower edge, less the amounts of the classes there. */
static void share_basis(const Grid *grid, const SamplePoint *points, Window window, size_t class,
                        double *shared, double *spill) {
  size_t count = window.classes.end - window.classes.first;
  ClassRange near = around(window.classes, SHARING_PIVOTS, piece_of(grid, class));
  for (size_t at = near.first * 2 * POINTS; at < near.end * 2 * POINTS; at++) {
    const SamplePoint *point = &points[at];
    ClassRange stencil = point->stencil;
    if (stencil.end <= window.classes.first || stencil.first >= window.classes.end) continue;
    bool is_below = at / (2 * POINTS) < class;
    double values[WINDOW];
    basis_at(window, point->place, values);
    for (size_t i = stencil.first; i < stencil.end; i++) {
      double share = point->weight * point->shares[i - stencil.first];
      bool in_window = i >= window.classes.first && i < window.classes.end;
      for (size_t k = 0; in_window && k < count; k++)
        shared[k * count + i - window.classes.first] += share * values[k];
      for (size_t k = 0; is_below != (i < class) && k < count; k++)
        spill[k] += (is_below ? share : -share) * values[k];
    }
  }
}

/* Fills answers[term][polynomial] with the Bernstein coefficients of each in the class. */
static void shape_basis(const Grid *grid, Window window, size_t class, double *answers) {
  static const double binomials[SHAPE_TERMS] = {1, 4, 6, 4, 1};
  size_t count = window.classes.end - window.classes.first;
  double low = place_of(grid, grid->axes[0].edges[class]);
  double width = place_of(grid, grid->axes[0].edges[class + 1]) - low;
  double bernstein[SHAPE_TERMS * SHAPE_TERMS], densities[WINDOW * SHAPE_TERMS], values[WINDOW];
  for (size_t i = 0; i < SHAPE_TERMS; i++) {
    double u = gauss_point(i, SHAPE_TERMS, &(double){0}), place = low + u * width;
    for (size_t term = 0; term < SHAPE_TERMS; term++)
      bernstein[i * SHAPE_TERMS + term] =
          binomials[term] * pow(u, (double)term) * pow(1 - u, (double)(SHAPE_TERMS - 1 - term));
    basis_at(window, place, values);
    double factor = width * fading(grid, exp(place) - grid->offset);
    for (size_t k = 0; k < count; k++) densities[k * SHAPE_TERMS + i] = factor * values[k];
  }
  solve_small_system(bernstein, SHAPE_TERMS, densities, count);
  for (size_t term = 0; term < SHAPE_TERMS; term++)
    for (size_t k = 0; k < count; k++)
      answers[term * count + k] = densities[k * SHAPE_TERMS + term];
}

/* Fills answers[term, or SPILL][class of the window], and returns the window. */
static ClassRange weigh_window(const Grid *grid, const SamplePoint *points, size_t class,
                               double *answers) {
  Window window = {around((ClassRange){class, class + 1}, REACH, piece_of(grid, class)), 0, 0};
  window.low = place_of(grid, grid->axes[0].edges[window.classes.first]);
  window.width = place_of(grid, grid->axes[0].edges[window.classes.end]) - window.low;
  size_t count = window.classes.end - window.classes.first;
  double shared[WINDOW * WINDOW] = {0};
  share_basis(grid, points, window, class, shared, answers + SPILL * count);
  shape_basis(grid, window, class, answers);
  solve_small_system(shared, count, answers, SPILL + 1);
  return window.classes;
}

Reconstruction reconstruction_for(Graph *graph, const Grid *grid) {
  size_t n = grid->count;
  SamplePoint *points = sample_points(grid);
  double *row =
      allocate(n, sizeof *row); /* of the class before, which still lacks its upper spill */
  MatrixDraft volumes = {0}, shapes[SHAPE_TERMS] = {0};
  for (size_t class = 0; class <= n; class ++) {
    double answers[(SPILL + 1) * WINDOW] = {0};
    ClassRange window = class < n ? weigh_window(grid, points, class, answers) : (ClassRange) {
      n, n
    };
    size_t count = window.end - window.first;
    const double *spill = answers + SPILL * count;
    for (size_t k = 0; k < count; k++) row[window.first + k] += spill[k];
    ClassRange touched = around((ClassRange){class, class}, REACH + 1, (ClassRange){0, n});
    for (size_t i = touched.first; i < touched.end; i++) {
      if (class) matrix_add(&volumes, class - 1, i, 0, row[i]);
      row[i] = i == class;
    }
    for (size_t k = 0; k < count; k++) {
      row[window.first + k] -= spill[k];
      for (size_t term = 0; term < SHAPE_TERMS; term++)
        matrix_add(&shapes[term], class, window.first + k, 0, answers[term * count + k]);
    }
  }
  release(row);
  release(points);
  Reconstruction result = {.volumes = matrix_finish(graph, &volumes, n, n)};
  for (size_t term = 0; term < SHAPE_TERMS; term++)
    result.shape[term] = matrix_finish(graph, &shapes[term], n, n);
  return result;
}
