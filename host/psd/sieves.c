#include "psd/sieves.h"

#include "base/memory.h"

#include <math.h>

typedef struct {
  double microns, astm, tyler;
} Sieve;

static const Sieve fine_sieves[] = {
    {20, 635, 625},  {25, 500, 500},  {32, 450, 450},   {38, 400, 400}, {45, 325, 325},
    {53, 270, 270},  {63, 230, 250},  {75, 200, 200},   {90, 170, 170}, {106, 140, 150},
    {125, 120, 115}, {150, 100, 100}, {180, 80, 80},    {212, 70, 65},  {250, 60, 60},
    {300, 50, 48},   {355, 45, 42},   {425, 40, 35},    {500, 35, 32},  {600, 30, 28},
    {710, 25, 24},   {850, 20, 20},   {1000, 18, 16},   {1180, 16, 14}, {1400, 14, 12},
    {1700, 12, 10},  {2000, 10, 9},   {2360, 8, 8},     {2800, 7, 7},   {3350, 6, 6},
    {4000, 5, 5},    {4750, 4, 4},    {5600, 3.5, 3.5}, {6700, 3, 3},   {8000, 2.5, 2.5}};

static const double coarse_mm[] = {6.3,  6.7,  8,  9.5, 11.2, 12.5, 13.2, 16, 19,  22.4, 25, 26.5,
                                   31.5, 37.5, 45, 50,  53,   63,   75,   90, 100, 106,  125};

/* A sieve named in inches is this near to its metric aperture: 1/2" is 12.5 mm. */
static const double INCH_TOLERANCE = 0.017;
/* For rounding. R20 is so dense that a wider tolerance would match by chance. */
static const double ASTM_TOLERANCE = 0.01, R20_TOLERANCE = 0.005;
/* The series runs from 20 µm to 125 mm. */
static const double R20_FINEST = 19.9e-6, R20_COARSEST = 0.126;

static bool is_near(double value, double standard, double tolerance) {
  return fabs(value - standard) <= tolerance * standard;
}

double mesh_aperture(double mesh, bool tyler) {
  for (const Sieve *sieve = fine_sieves; sieve < fine_sieves + COUNT_OF(fine_sieves); sieve++)
    if (mesh == (tyler ? sieve->tyler : sieve->astm)) return sieve->microns / 1e6;
  return 0;
}

double inch_aperture(double inches) {
  for (size_t i = 0; i < COUNT_OF(coarse_mm); i++)
    if (is_near(inches * 25.4, coarse_mm[i], INCH_TOLERANCE)) return coarse_mm[i] / 1e3;
  return inches * 0.0254;
}

bool is_astm_aperture(double metres) {
  for (size_t i = 0; i < COUNT_OF(fine_sieves); i++)
    if (is_near(metres * 1e6, fine_sieves[i].microns, ASTM_TOLERANCE)) return true;
  for (size_t i = 0; i < COUNT_OF(coarse_mm); i++)
    if (is_near(metres * 1e3, coarse_mm[i], ASTM_TOLERANCE)) return true;
  return false;
}

bool is_r20_aperture(double metres) {
  static const double decade[] = {1,    1.12, 1.25, 1.4, 1.6, 1.8, 2,   2.24, 2.5, 2.8, 3.15, 3.2,
                                  3.55, 3.6,  4,    4.5, 5,   5.6, 6.3, 7.1,  8,   9,   10};
  if (!(metres > R20_FINEST && metres < R20_COARSEST)) return false;
  double leading = metres / pow(10, floor(log10(metres)));
  for (size_t i = 0; i < COUNT_OF(decade); i++)
    if (is_near(leading, decade[i], R20_TOLERANCE)) return true;
  return false;
}
