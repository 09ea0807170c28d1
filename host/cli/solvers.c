#include "cli/solvers.h"

#include "cli/ranks.h"

#include <stdlib.h>
#include <string.h>

static bool choose_copy(const DeviceList *all, const char *choice, DeviceInfo *chosen,
                        Error *error) {
  DeviceList copy = {duplicate(all->items, all->count, sizeof *all->items), all->count};
  bool ok = devices_choose(&copy, choice, error);
  if (ok) *chosen = copy.items[0];
  release(copy.items);
  return ok;
}

/* Ranks on one host take the host's best devices in turn; a name stands for all of that name. */
static bool choose_for_rank(DeviceList *devices, const char *choice, Error *error) {
  DeviceInfo best;
  if (!choose_copy(devices, choice, &best, error)) return false;
  size_t count = 0;
  for (size_t i = 0; i < devices->count; i++) {
    const DeviceInfo *device = &devices->items[i];
    if (device->kind == best.kind && strcmp(device->platform, best.platform) == 0 &&
        (!choice || strcmp(device->name, best.name) == 0))
      devices->items[count++] = *device;
  }
  devices->items[0] = count ? devices->items[ranks_place().on_host % count] : best;
  devices->count = 1;
  return true;
}

static void deal_among_ranks(DeviceList *devices) {
  RankPlace place = ranks_place();
  size_t count = 0;
  for (size_t i = place.on_host % devices->count; i < devices->count; i += place.count_on_host)
    devices->items[count++] = devices->items[i];
  devices->count = count;
}

/* The best device decides the precision, so it comes first. */
static bool choose_all(DeviceList *devices, Error *error) {
  deal_among_ranks(devices);
  DeviceInfo best;
  if (!choose_copy(devices, NULL, &best, error)) return false;
  for (size_t i = 0; i < devices->count; i++)
    if (devices->items[i].number == best.number) devices->items[i] = devices->items[0];
  devices->items[0] = best;
  return true;
}

static bool choose(DeviceList *devices, const char *choice, Error *error) {
  if (!devices_list(devices, error)) return false;
  if (choice && strcmp(choice, "all") == 0) return choose_all(devices, error);
  bool by_number = choice && !choice[strspn(choice, "0123456789")];
  if (ranks_place().count > 1 && !by_number) return choose_for_rank(devices, choice, error);
  if (!devices_choose(devices, choice, error)) return false;
  devices->count = 1;
  return true;
}

bool solvers_open(Solvers *solvers, const Problem *problem, const Options *options, Notes *notes,
                  Error *error) {
  *solvers = (Solvers){0};
  DeviceList *devices = &solvers->devices;
  if (!choose(devices, options->device, error)) return false;
  solvers->engines = (Engine **)allocate(devices->count, sizeof(Engine *));
  solvers->engines[0] = engine_open(problem, &devices->items[0], options->engine, notes, error);
  if (!solvers->engines[0]) return false;

  EngineOptions alike = {engine_plan(solvers->engines[0])->precision, options->engine.strategy};
  size_t count = 1;
  for (size_t i = 1; i < devices->count; i++) {
    DeviceInfo *device = &devices->items[count];
    *device = devices->items[i];
    Error unfit = {0};
    solvers->engines[count] = engine_open(problem, device, alike, notes, &unfit);
    if (solvers->engines[count])
      count++;
    else
      notes_add(notes, NOTE_WARNING, "device %zu (%s) is left out: %s", device->number,
                device->name, unfit.message);
  }
  devices->count = count;
  return true;
}

void solvers_close(Solvers *solvers) {
  for (size_t i = 0; solvers->engines && i < solvers->devices.count; i++)
    if (solvers->engines[i]) engine_close(solvers->engines[i]);
  release((void *)solvers->engines);
  release(solvers->devices.items);
  *solvers = (Solvers){0};
}
