/* Needles as chains of beads. Lengths are in bead diameters. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

/* The beads of a needle are consecutive. The box is periodic in x and y. */
typedef struct {
  size_t count;
  double (*at)[3];
  bool *bonded; /* whether a bead is joined to the next */
  double width, height;
} Bed;

/* Straight needles, at random and without overlap. */
Bed bed_scatter(size_t needles, size_t beads, uint64_t seed);
void bed_free(Bed *bed);

/* As a LAMMPS data file. */
void bed_write(const Bed *bed, FILE *file);

/* The beads in the needle that begins at `first`. */
size_t bed_needle_length(const Bed *bed, size_t first);

/* The most bent bond of a needle, as the number of beads before it, and its angle in radians. */
size_t bed_worst_bond(const Bed *bed, size_t first, size_t length, double *angle);

double bed_top(const Bed *bed);
double bed_solid_volume(const Bed *bed);
