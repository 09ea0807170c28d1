-- How do the seed load and the length of the cooling ramp shape the crystals?
local pb = require "pbsweep"

return pb.study {
  model = pb.models.cooling_crystalliser(),
  times = { 1800, 3600, 7200, 10800 },
  outputs = { "d50", "d10", "supersaturation", "crystal_mass" },
  analysis = pb.sweep {
    cooling_time = pb.linspace(900, 7200, 8),
    seed_mass = pb.geomspace(0.001, 0.02, 8),
  },
}
