#include "commands/commands.h"

static void print_device(const DeviceInfo *device, bool is_default) {
  answer("%zu  %s%s\n", device->number, device->name, is_default ? "  (default)" : "");
  answer("   %s; %s; driver %s\n", device_kind_name(device->kind), device->platform,
         device->driver);
  answer("   %u compute units at %u MHz; %s; %.1f GB of memory, %.0f KiB local\n",
         device->compute_units, device->clock_mhz, device->has_f64 ? "f64 and f32" : "f32 only",
         (double)device->memory / 1e9, (double)device->local_memory / 1024);
}

bool command_devices(const CommandLine *line, Notes *notes, Error *error) {
  (void)line;
  (void)notes;
  DeviceList all = {0};
  if (!devices_list(&all, error)) return false;
  DeviceList best = {duplicate(all.items, all.count, sizeof *all.items), all.count};
  bool ok = devices_choose(&best, NULL, error);
  for (size_t i = 0; ok && i < all.count; i++)
    print_device(&all.items[i], all.items[i].number == best.items[0].number);
  release(best.items);
  release(all.items);
  return ok;
}
