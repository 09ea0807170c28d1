#include "simulation.h"

#include "base/memory.h"
#include "bed.h"

#include <errno.h>
#include <lammps/library.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#define CONTACT "2e4 NULL 50 NULL 0.3 1"
enum { STEPS_PER_LOOK = 50 };
static const double TIME_STEP = 5e-4;

/* Random close packing of spheres is 0.64; before that the beads themselves are being crushed. */
static const double DENSEST = 0.6;

typedef struct {
  const Experiment *experiment;
  void *lammps;
  Bed bed;
  size_t needles, breaks;
  Text *log;
  Error *error;
} Simulation;

/* Does nothing after an error, so that a row of commands needs one check. */
PRINTF_LIKE(2) static bool command(Simulation *simulation, const char *format, ...) {
  if (simulation->error->kind != ERROR_NONE) return false;
  char text[2048];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(text, sizeof text, format, arguments);
  va_end(arguments);
  lammps_commands_string(simulation->lammps, text);
  if (!lammps_has_error(simulation->lammps)) return true;
  lammps_get_last_error_message(simulation->lammps, text, sizeof text);
  return fail_run(simulation->error, "LAMMPS stopped: %s", text);
}

static bool load_bed(Simulation *simulation) {
  FILE *file = tmpfile();
  if (file) bed_write(&simulation->bed, file);
  bool ok = (file && fflush(file) == 0 && fseek(file, 0, SEEK_SET) == 0) ||
            fail_run(simulation->error, "cannot write a temporary file: %s", strerror(errno));
  ok = ok && command(simulation,
                     "units lj\n"
                     "atom_style hybrid sphere angle\n"
                     "atom_modify map array\n"
                     "boundary p p f\n"
                     "comm_modify vel yes cutoff 2.5\n"
                     "read_data /dev/fd/%d\n",
                     fileno(file));
  if (file) fclose(file);
  return ok;
}

static void look(Simulation *simulation) {
  lammps_gather_atoms(simulation->lammps, (char[]){"x"}, 1, 3, simulation->bed.at);
}

/* Bonds carry no torque, so the beads are not allowed to spin: hence nve, not nve/sphere. */
static bool settle(Simulation *simulation) {
  double seconds =
      fmax(6, 0.65 * simulation->bed.height); /* a fall, at the speed that drag allows */
  bool ok = command(simulation,
                    "pair_style gran/hooke/history " CONTACT "\n"
                    "pair_coeff * *\n"
                    "bond_style harmonic\n"
                    "bond_coeff 1 2e4 1\n"
                    "angle_style cosine\n"
                    "angle_coeff 1 1e4\n"
                    "special_bonds lj/coul 1 1 1\n"
                    "neigh_modify delay 0 exclude molecule/intra all\n"
                    "fix motion all nve\n"
                    "fix weight all gravity 1 vector 0 0 -1\n"
                    "fix drag all viscous 0.2\n"
                    "fix floor all wall/gran hooke/history " CONTACT " zplane 0 NULL\n"
                    "timestep %g\n"
                    "run %.0f post no\n",
                    TIME_STEP, seconds / TIME_STEP);
  if (ok) look(simulation);
  return ok;
}

static void log_census(Simulation *simulation, double y) {
  const Bed *bed = &simulation->bed;
  size_t longest = (size_t)simulation->experiment->beads,
         *counts = allocate(longest + 1, sizeof *counts);
  for (size_t first = 0; first < bed->count; first += bed_needle_length(bed, first))
    counts[bed_needle_length(bed, first)]++;
  for (size_t length = 1; length <= longest; length++)
    if (counts[length])
      text_printf(simulation->log, "census,%.6g,%zu,0,%zu\n", y, length, counts[length]);
  release(counts);
}

/* Beads of one molecule do not touch, so the second fragment becomes a new one. */
static void break_needle(Simulation *simulation, size_t first, size_t length, size_t fragment) {
  size_t left = first + fragment; /* LAMMPS counts from 1 */
  simulation->bed.bonded[left - 1] = false;
  simulation->breaks++;
  command(simulation,
          "group bond id %zu %zu\n"
          "group angles id %zu:%zu\n"
          "delete_bonds bond bond 1 remove\n"
          "delete_bonds angles angle 1 remove\n"
          "group bond delete\n"
          "group angles delete\n"
          "set atom %zu*%zu mol %zu\n",
          left, left + 1, fragment > 1 ? left - 1 : left,
          fragment + 1 < length ? left + 2 : left + 1, left + 1, first + length,
          ++simulation->needles);
}

/* Returns whether any needle broke. */
static bool break_overbent(Simulation *simulation, double y) {
  const Bed *bed = &simulation->bed;
  size_t before = simulation->breaks;
  look(simulation);
  for (size_t first = 0, length = 0; first < bed->count; first += length) {
    length = bed_needle_length(bed, first);
    double angle = 0;
    size_t fragment = bed_worst_bond(bed, first, length, &angle);
    if (angle <= simulation->experiment->strength) continue;
    text_printf(simulation->log, "break,%.6g,%zu,%zu,1\n", y, length, fragment);
    break_needle(simulation, first, length, fragment);
  }
  return simulation->breaks > before;
}

static bool compact(Simulation *simulation, double height, double last_y) {
  const Experiment *experiment = simulation->experiment;
  double travel = experiment->speed * TIME_STEP, y = 0;
  bool changed = true;
  command(simulation,
          "variable travel equal %.17g*(%.0f-step)\n"
          "region piston plane 0 0 %.17g 0 0 -1 side in move NULL NULL v_travel\n"
          "fix piston all wall/gran/region hooke/history " CONTACT " region piston\n",
          travel, lammps_get_thermo(simulation->lammps, "step"), height);
  log_census(simulation, 0);
  for (size_t steps = STEPS_PER_LOOK, tenths = 0; y < last_y; steps += STEPS_PER_LOOK) {
    if (!command(simulation, "run %d pre %s post no", STEPS_PER_LOOK, changed ? "yes" : "no"))
      return false;
    y = (double)steps * travel / height;
    changed = break_overbent(simulation, y);
    if (experiment->quiet || (size_t)(10 * y / last_y) == tenths) continue;
    tenths = (size_t)(10 * y / last_y);
    fprintf(stderr, "y = %.3f: %zu breaks\n", y, simulation->breaks);
  }
  log_census(simulation, y);
  return simulation->error->kind == ERROR_NONE;
}

/* The log is only true if LAMMPS has exactly the bonds and angles that it leaves. */
static bool check_topology(Simulation *simulation) {
  const Bed *bed = &simulation->bed;
  double bonds = 0, angles = 0;
  for (size_t i = 0; i < bed->count; i++)
    bonds += bed->bonded[i], angles += bed->bonded[i] && bed->bonded[i + 1];
  return (lammps_get_thermo(simulation->lammps, "bonds") == bonds &&
          lammps_get_thermo(simulation->lammps, "angles") == angles) ||
         fail_run(simulation->error, "the bonds and angles in LAMMPS do not match the log");
}

static bool press(Simulation *simulation) {
  const Experiment *experiment = simulation->experiment;
  const Bed *bed = &simulation->bed;
  double height = bed_top(bed), solid = bed_solid_volume(bed) / (height * bed->width * bed->width);
  double last_y = fmin(experiment->compaction, fmin(1 - solid / DENSEST, 1 - 1.5 / height));
  if (!(last_y > 0))
    return fail_input(simulation->error, "the bed is a single layer; use more needles");
  if (last_y < experiment->compaction)
    fprintf(
        stderr,
        "warning: the piston stops at y = %.3f, beyond which it would crush the beads themselves\n",
        last_y);
  text_printf(simulation->log,
              "# Simulated by pbsweep-dem " PBSWEEP_VERSION
              " in LAMMPS %d: --needles %.0f --beads %.0f --strength %g --speed %g --compaction %g "
              "--seed %.0f\n"
              "# The bed's initial porosity: kawakita_a=%.4g\n"
              "kind,y,length,fragment,count\n",
              lammps_version(simulation->lammps), experiment->needles, experiment->beads,
              experiment->strength, experiment->speed, experiment->compaction, experiment->seed,
              1 - solid);
  return compact(simulation, height, last_y) && check_topology(simulation);
}

bool simulate(const Experiment *experiment, Text *log, Error *error) {
  char *arguments[] = {"pbsweep-dem", "-screen", "none", "-log", "none", "-nocite", NULL};
  Simulation simulation = {
      .experiment = experiment, .needles = (size_t)experiment->needles, .log = log, .error = error};
  simulation.lammps = lammps_open_no_mpi(COUNT_OF(arguments) - 1, arguments, NULL);
  if (!simulation.lammps) return fail_run(error, "LAMMPS could not be started");
  simulation.bed =
      bed_scatter(simulation.needles, (size_t)experiment->beads, (uint64_t)experiment->seed);
  if (!experiment->quiet) fprintf(stderr, "settling %zu needles\n", simulation.needles);
  bool ok = load_bed(&simulation) && settle(&simulation) && press(&simulation);
  lammps_close(simulation.lammps);
  lammps_mpi_finalize();
  bed_free(&simulation.bed);
  return ok;
}
