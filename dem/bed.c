#include "bed.h"

#include "base/memory.h"

#include <math.h>
#include <stdlib.h>

/* The box grows taller whenever a needle finds no place in this many tries. */
enum { TRIES = 200 };
static const double LOOSE_FRACTION = 0.1, CLEARANCE = 1.05, BEADS_PER_AREA = 6;

double bed_solid_volume(const Bed *bed) { return (double)bed->count * M_PI / 6; }

static void offset_between(const Bed *bed, size_t from, size_t to, double offset[3]) {
  for (size_t axis = 0; axis < 3; axis++) {
    offset[axis] = bed->at[to][axis] - bed->at[from][axis];
    if (axis < 2) offset[axis] -= bed->width * rint(offset[axis] / bed->width);
  }
}

static double norm(const double v[3]) { return sqrt(v[0] * v[0] + v[1] * v[1] + v[2] * v[2]); }

static bool is_free(const Bed *bed, size_t bead, size_t placed) {
  double z = bed->at[bead][2], offset[3];
  if (z < CLEARANCE / 2 || z > bed->height - CLEARANCE / 2) return false;
  for (size_t other = 0; other < placed; other++) {
    if (fabs(bed->at[other][2] - z) > CLEARANCE) continue;
    offset_between(bed, other, bead, offset);
    if (norm(offset) < CLEARANCE) return false;
  }
  return true;
}

static bool try_needle(Bed *bed, size_t first, size_t beads, unsigned short random[3]) {
  double start[3] = {0, 0, 0};
  for (size_t axis = 0; axis < 3; axis++)
    start[axis] = (axis < 2 ? bed->width : bed->height) * erand48(random);
  double rise = 2 * erand48(random) - 1, turn = 2 * M_PI * erand48(random);
  double flat = sqrt(1 - rise * rise), step[3] = {flat * cos(turn), flat * sin(turn), rise};
  for (size_t i = 0; i < beads; i++) {
    for (size_t axis = 0; axis < 3; axis++)
      bed->at[first + i][axis] = start[axis] + (double)i * step[axis];
    if (!is_free(bed, first + i, first)) return false;
    bed->bonded[first + i] = i + 1 < beads;
  }
  return true;
}

Bed bed_scatter(size_t needles, size_t beads, uint64_t seed) {
  Bed bed = {.count = needles * beads};
  bed.at = allocate(bed.count, sizeof *bed.at);
  bed.bonded = allocate(bed.count, sizeof *bed.bonded);
  /* Wider than a needle, so that none touches its own image. */
  bed.width = fmax((double)beads + 3, sqrt((double)bed.count / BEADS_PER_AREA));
  bed.height = fmax(bed_solid_volume(&bed) / (LOOSE_FRACTION * bed.width * bed.width), 3);
  seed = (seed + 1) * 0x9E3779B97F4A7C15; /* neighbouring seeds must not begin alike */
  unsigned short random[3] = {(unsigned short)(seed >> 16), (unsigned short)(seed >> 32),
                              (unsigned short)(seed >> 48)};
  for (size_t first = 0; first < bed.count; first += beads)
    for (size_t tries = 1; !try_needle(&bed, first, beads, random); tries++)
      if (tries % TRIES == 0) bed.height += 1;
  return bed;
}

void bed_free(Bed *bed) {
  release(bed->at);
  release(bed->bonded);
}

void bed_write(const Bed *bed, FILE *file) {
  size_t beads = bed_needle_length(bed, 0), needles = bed->count / beads;
  fprintf(
      file,
      "Needles\n\n%zu atoms\n%zu bonds\n%zu angles\n1 atom types\n1 bond types\n1 angle types\n\n",
      bed->count, needles * (beads - 1), needles * (beads - 2));
  fprintf(file, "0 %.17g xlo xhi\n0 %.17g ylo yhi\n-2 %.17g zlo zhi\n\nMasses\n\n1 1\n\nAtoms\n\n",
          bed->width, bed->width, bed->height + (double)beads);
  for (size_t i = 0; i < bed->count; i++)
    fprintf(file, "%zu 1 %.17g %.17g %.17g 1 1 %zu\n", i + 1, bed->at[i][0], bed->at[i][1],
            bed->at[i][2], i / beads + 1);
  fputs("\nBonds\n\n", file);
  for (size_t i = 0, number = 0; i < bed->count; i++)
    if (bed->bonded[i]) fprintf(file, "%zu 1 %zu %zu\n", ++number, i + 1, i + 2);
  fputs("\nAngles\n\n", file);
  for (size_t i = 0, number = 0; i < bed->count; i++)
    if (bed->bonded[i] && bed->bonded[i + 1])
      fprintf(file, "%zu 1 %zu %zu %zu\n", ++number, i + 1, i + 2, i + 3);
}

size_t bed_needle_length(const Bed *bed, size_t first) {
  size_t length = 1;
  while (bed->bonded[first + length - 1]) length++;
  return length;
}

/* Adds `sign` times the direction of the bond that follows a bead. */
static void add_direction(const Bed *bed, size_t bead, double sign, double sum[3]) {
  double offset[3];
  offset_between(bed, bead, bead + 1, offset);
  for (size_t axis = 0; axis < 3; axis++) sum[axis] += sign * offset[axis] / norm(offset);
}

size_t bed_worst_bond(const Bed *bed, size_t first, size_t length, double *angle) {
  size_t worst = 0;
  *angle = 0;
  for (size_t before = 1; before < length; before++) {
    /* The bends at a bond's two beads add up to the turn from the bond before to the one after. */
    double turn[3] = {0, 0, 0};
    size_t bond = first + before - 1;
    add_direction(bed, before + 1 < length ? bond + 1 : bond, 1, turn);
    add_direction(bed, before > 1 ? bond - 1 : bond, -1, turn);
    if (norm(turn) / 2 > *angle) *angle = norm(turn) / 2, worst = before;
  }
  return worst;
}

double bed_top(const Bed *bed) {
  double top = 0;
  for (size_t i = 0; i < bed->count; i++) top = fmax(top, bed->at[i][2] + 0.5);
  return top;
}
