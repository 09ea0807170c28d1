#include "engine/host/residue.h"

#include "sampling/random.h"

#include <math.h>

static double residue_at(const HostRoutines *routines, size_t place) {
  return 2 * routines->blur.residue * random_share(routines->blur.seed, place);
}

/* Some goes where the particles are, and some to every class, but there it adds little to their
 * number too. */
static void add_to_population(Stepper *stepper, size_t first, size_t end) {
  HostRoutines *routines = &stepper->routines;
  const double *weights = routines->tape.values[routines->system.number_weights].items;
  double *amounts = routines->state, volume = 0, number = 0;
  for (size_t i = first; i < end; i++) {
    volume += fabs(amounts[i]);
    if (weights) number += weights[i] * fabs(amounts[i]);
  }
  for (size_t i = first; volume > 0 && i < end; i++) {
    double anywhere = weights ? smaller(1, number / volume * stepper->volume_weights[i]) : 1;
    double share = fabs(amounts[i]) / volume + anywhere / (double)(end - first);
    amounts[i] += residue_at(routines, i) * share * stepper->control.largest_volume;
  }
}

void add_residue(Stepper *stepper) {
  HostRoutines *routines = &stepper->routines;
  const System *system = &routines->system;
  for (size_t k = 0, first = 0; first < system->particle_size; k++) {
    size_t end = first + expr_size(&system->graph, system->variables[k].leaf);
    add_to_population(stepper, first, end);
    first = end;
  }
  for (size_t i = system->particle_size; i < system->state_size; i++)
    routines->state[i] += residue_at(routines, i) * stepper->peaks[i];
}
