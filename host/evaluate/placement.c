#include "evaluate/placement.h"

#include "base/os.h"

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
static bool choose_for_rank(DeviceList *devices, const char *choice, const Ranks *ranks,
                            Error *error) {
  DeviceInfo best;
  if (!choose_copy(devices, choice, &best, error)) return false;
  size_t count = 0;
  for (size_t i = 0; i < devices->count; i++) {
    const DeviceInfo *device = &devices->items[i];
    if (device->kind == best.kind && strcmp(device->platform, best.platform) == 0 &&
        (!choice || strcmp(device->name, best.name) == 0))
      devices->items[count++] = *device;
  }
  devices->items[0] = count ? devices->items[ranks->on_host % count] : best;
  devices->count = 1;
  return true;
}

static void deal_among_ranks(DeviceList *devices, const Ranks *ranks) {
  size_t count = 0;
  for (size_t i = ranks->on_host % devices->count; i < devices->count; i += ranks->count_on_host)
    devices->items[count++] = devices->items[i];
  devices->count = count;
}

/* The best device decides the precision, so it comes first. */
static bool choose_all(DeviceList *devices, const Ranks *ranks, Error *error) {
  deal_among_ranks(devices, ranks);
  DeviceInfo best;
  if (!choose_copy(devices, NULL, &best, error)) return false;
  for (size_t i = 0; i < devices->count; i++)
    if (devices->items[i].number == best.number) devices->items[i] = devices->items[0];
  devices->items[0] = best;
  return true;
}

bool placement_devices(Placement placement, DeviceList *devices, Error *error) {
  const char *choice = placement.device;
  const Ranks *ranks = placement.ranks;
  if (!devices_list(devices, error)) return false;
  if (choice && strcmp(choice, "all") == 0) return choose_all(devices, ranks, error);
  bool by_number = choice && !choice[strspn(choice, "0123456789")];
  if (ranks->count > 1 && !by_number) return choose_for_rank(devices, choice, ranks, error);
  if (!devices_choose(devices, choice, error)) return false;
  devices->count = 1;
  return true;
}

/* Ranks that are bound to cores have their shares already. */
size_t placement_cores(const Ranks *ranks, size_t devices) {
  size_t cores = os_core_count();
  if (ranks->count_on_host > 1) {
    size_t share = (os_machine_core_count() + ranks->count_on_host - 1) / ranks->count_on_host;
    if (share < cores) cores = share;
  }
  return (cores + devices - 1) / devices;
}
